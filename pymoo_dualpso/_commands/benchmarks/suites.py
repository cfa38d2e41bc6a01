"""The problems and algorithms that the command line offers."""

from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from math import comb
from typing import Any

import numpy as np
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from ..._optimiser.interface import EXTENSIONS
from ...algorithm import DualityMOPSO
from ...operators import LeaderSelection, Points
from ...problems import paper_problems
from ...study._runs import Factory
from .awkward_problems import Arm, Band, Blend, Islands, Reactors, Rescaled, Shell, Vessel
from .decoded_problems import decoded_problems
from .designs import designs
from .hard_problems import hard_problems, rugged_problems


class RandomLeaders(LeaderSelection):
    """Picks a random leader from a particle's own repository, or from the other repository if its own is empty.

    The ablation compares leader selection by gravity with this baseline.
    """

    def do(
        self, F: np.ndarray, feasible: np.ndarray, *, members: Points, random_state: np.random.Generator, **_: object
    ) -> np.ndarray:
        return (random_state.random((len(F), len(members))) + (members.feasible == feasible[:, None])).argmax(axis=1)


def _ctaea(problem: Problem, pop_size: int, sampling: Population) -> CTAEA:
    """C-TAEA, whose population is as large as its set of directions."""
    m = problem.n_obj
    if m == 2 or pop_size <= comb(m + 1, 2):
        directions = get_reference_directions("das-dennis", m, n_partitions=pop_size - 1 if m == 2 else 1)
    else:
        directions = get_reference_directions("energy", m, pop_size, seed=1)
    return CTAEA(directions, sampling=sampling)


def _installed(*names: str) -> dict[str, Factory]:
    """Return the named pymoo algorithms by lower-case name, leaving out any that the installed release lacks."""
    modules = {name: f"pymoo.algorithms.moo.{name.lower()}" for name in names}
    return {name.lower(): getattr(import_module(path), name) for name, path in modules.items() if find_spec(path)}


def _awkward() -> dict[str, Problem]:
    return {
        "Rescaled OSY": Rescaled(get_problem("osy")),
        "Shell": Shell(),
        "Islands": Islands(),
        "Vessel": Vessel(),
        "DC1-DTLZ1": get_problem("dc1dtlz1"),
        "C2-DTLZ2, 5 objectives": get_problem("c2dtlz2", n_var=14, n_obj=5),
        "C3-DTLZ4, 10 objectives": get_problem("c3dtlz4", n_var=14, n_obj=10),
    }


def _ablation_suite() -> dict[str, Problem]:
    """Return the problems of the ablation, which cover every kind that a part of a fine search is meant for."""
    named = {name.upper(): get_problem(name) for name in ("osy", "mw3", "mw8", "mw11", "c2dtlz2")}
    dascmop = {f"DAS-CMOP{i}": get_problem(f"dascmop{i}", 8) for i in (1, 5, 8)}
    return hard_problems() | rugged_problems() | named | dascmop | {"Reactors": Reactors(), "Islands": Islands()}


SUITES: dict[str, Callable[[], dict[str, Problem]]] = {
    "paper": paper_problems,
    "mw": lambda: {f"MW{i}": get_problem(f"mw{i}") for i in range(1, 15)},
    "dascmop": lambda: {f"DAS-CMOP{i}": get_problem(f"dascmop{i}", 8) for i in range(1, 10)},
    "equality": lambda: {"Reactors": Reactors(), "Arm": Arm(), "Blend": Blend(), "Blend as bands": Band(Blend())},
    "awkward": _awkward,
    "hard": hard_problems,
    "rugged": rugged_problems,
    "designs": designs,
    "decoded": decoded_problems,
    "ablation": _ablation_suite,
}
RIVALS: dict[str, Factory] = {"ctaea": _ctaea, **_installed("GDE3", "CMOPSO")}
ABLATED = ("flight", "gravity", *EXTENSIONS)


def ablation(parts: Iterable[str]) -> dict[str, Factory]:
    """Return the default algorithm, and a variant without each of the `parts`. Without gravity, leaders are random."""
    algorithms: dict[str, Factory] = {"default": DualityMOPSO}
    for part in parts:
        options: dict[str, Any] = {"leader_selection": RandomLeaders()} if part == "gravity" else {"without": part}
        algorithms[f"without {part}"] = partial(DualityMOPSO, **options)
    return algorithms
