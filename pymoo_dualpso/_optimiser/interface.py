"""All that the campaign, the reports and the commands may rely on in the optimiser, besides `DualityMOPSO` itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from .._base.geometry.space import Space
from .adapters import reading
from .adapters.breeding import Breeding
from .adapters.individuals import ERROR_NOTE, EVALUATION_NOTE, NOISE_NOTE, PARTIAL_NOTE, SPREAD_NOTE, population
from .adapters.options import EXTENSIONS, MODEL_PARTS, MOST_POINTS, RETIRED
from .adapters.variables import declared_space, space_of
from .driver import Driver
from .expensive.model_search import REPEAT
from .forecasts import Models, Results, estimated
from .run.diagnosis import conflicts, constraint_names, hidden_equalities, missed
from .run.ledger import NUMBER, ORIGIN, match_points
from .run.view import RunView
from .search.history import Front, Tally
from .surrogates.calibration import LIKELY, SAFETY
from .swarms.batch import Batch

__all__ = [  # noqa: RUF022
    # Running a campaign.
    "Driver", "declared_space_of", "space_of", "match_points", "population", "NUMBER", "ORIGIN", "REPEAT",
    # Judging evaluations, and the notes on their individuals.
    "judged", "Batch", "Tally", "ERROR_NOTE", "EVALUATION_NOTE", "NOISE_NOTE", "PARTIAL_NOTE", "SPREAD_NOTE",
    # Reporting on a run.
    "view_of", "RunView", "Front", "conflicts", "constraint_names", "hidden_equalities", "missed",
    # Surrogates of any results.
    "Results", "Models", "estimated", "LIKELY", "SAFETY",
    # The values that options may have.
    "EXTENSIONS", "MODEL_PARTS", "MOST_POINTS", "RETIRED",
]  # fmt: skip


def judged(individuals: Sequence[Individual], problem: Problem, space: Space) -> Batch:
    """Return a `Batch` that says which individuals have failed and which are feasible, by the algorithm's rules."""
    members = population(individuals)
    return reading.read(np.asarray(members), problem, space).with_ineligible(space.is_outside(members.get("X")))


def declared_space_of(algorithm: Any) -> Space:
    """Return the space that the problem of an algorithm declares. The algorithm must be set up."""
    return declared_space(algorithm.problem, Breeding.of(algorithm))


def view_of(result: Any) -> RunView:
    """Return what may be read of the run behind a result or an algorithm. Raise an error if it has not started."""
    algorithm = result.algorithm if isinstance(result, Result) else result
    if not hasattr(algorithm, "infeasible_repository"):
        raise TypeError(f"expected a DualityMOPSO or its result, got {type(algorithm).__name__}")
    if (run := algorithm._dualpso_run) is None or run.search is None:
        raise ValueError("this DualityMOPSO has not run yet, or is an entry of the history: pass the run's result")
    return RunView(algorithm, run)
