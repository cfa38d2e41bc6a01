"""The `curves` command: the front's quality against the evaluations, on a costly simulator's budget."""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from .._geometry.dominance import non_dominated
from .._geometry.hypervolume import hypervolume
from .._pymoo.options import MODEL_PARTS
from ..algorithm import DualityMOPSO
from .awkward_problems import Band, Blend
from .designs import Cantilever, Drive, Pipeline, Spring

PROBLEMS: dict[str, Callable[[], Problem]] = {
    "Welded beam": partial(get_problem, "welded_beam"),
    "OSY": partial(get_problem, "osy"),
    "Cantilever": Cantilever,
    "Spring": Spring,
    "Pipeline": Pipeline,
    "Drive": Drive,
    "CTP8": partial(get_problem, "ctp8"),
    "MW3, 6 variables": partial(get_problem, "mw3", n_var=6),
    "Blend, abs(h) <= 1e-4": lambda: Band(Blend()),
}
ALGORITHMS: dict[str, Callable[[], Algorithm]] = {
    "expensive()": DualityMOPSO.expensive,
    "default": partial(DualityMOPSO, 20),
    "NSGA2": partial(NSGA2, 20),
}
_ABLATION = {f"without {part}": partial(DualityMOPSO.expensive, without=part) for part in MODEL_PARTS}
_ABLATED = ("Cantilever", "Drive", "CTP8", "Blend, abs(h) <= 1e-4")  # The problems of the ablation.
PER_VARIABLE = 40
MOST_EVALUATIONS = 100
LONG_RUN = 20_000
_STEPS = 20
_PANELS = 4


def curves(out: Path, runs: int, jobs: int, *, ablation: bool) -> None:
    """Print each algorithm's median score on each problem, and draw the first problems' curves.

    A score is the hypervolume of all feasible points so far, divided by the hypervolume of a long default run.
    """
    out.mkdir(parents=True, exist_ok=True)
    algorithms = ALGORITHMS | _ABLATION if ablation else ALGORITHMS
    figure = Figure(figsize=(11, 2.9), layout="constrained")
    panels = figure.subplots(1, _PANELS, sharey=True)
    print(f"| Problem | Evaluations | {' | '.join(algorithms)} |\n" + "|---" * (len(algorithms) + 2) + "|")
    with ProcessPoolExecutor(jobs) as pool:
        for i, (name, build) in enumerate(PROBLEMS.items()):
            problem = build()
            budget = min(PER_VARIABLE * problem.n_var, MOST_EVALUATIONS)
            counts = np.linspace(0, budget, _STEPS + 1).astype(int)
            best = pool.submit(_evaluated, problem, partial(DualityMOPSO, 200), LONG_RUN, seed=runs)
            found = {
                a: pool.map(partial(_evaluated, problem, make, budget), range(runs))
                for a, make in algorithms.items()
                if a in ALGORITHMS or name in _ABLATED
            }
            scores = {a: _scores(list(histories), counts, best.result()) for a, histories in found.items()}
            medians = (f"{np.median(table[:, -1]):.3f}" for table in scores.values())
            print(f"| {name} | {budget} | {' | '.join(medians)} |", flush=True)
            for ax in panels[i : i + 1]:
                for label in ALGORITHMS:
                    ax.plot(counts, np.median(scores[label], axis=0), label=label)
                    ax.fill_between(counts, scores[label].min(axis=0), scores[label].max(axis=0), alpha=0.15)
                ax.set(title=name, xlabel="evaluations", xlim=(0, budget), ylim=(0, 1.04))
    panels[0].set_ylabel("hypervolume, of a long run's")
    panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    panels[0].legend(loc="lower right", frameon=False)
    figure.savefig(out / "curves.png", dpi=90)


def _evaluated(problem: Problem, make: Callable[[], Algorithm], n_eval: int, seed: int) -> np.ndarray:
    """Run an algorithm, and return the objectives of all its evaluations in order, with NaN for infeasible points."""
    batches = []
    evaluator = Evaluator(callback=lambda pop: batches.append(np.where(pop.get("FEAS"), pop.get("F"), np.nan)))
    warnings.filterwarnings("ignore", "No feasible point")  # Only the command's own worker process is affected.
    minimize(problem, make(), ("n_eval", n_eval), seed=seed, evaluator=evaluator)
    return np.vstack(batches)


def _scores(histories: list[np.ndarray], counts: np.ndarray, long_run: np.ndarray) -> np.ndarray:
    best = _front(long_run)
    low, width = best.min(axis=0), np.ptp(best, axis=0)
    volumes = [[hypervolume((_front(F[:count]) - low) / width) for count in counts] for F in histories]
    return np.array(volumes) / hypervolume((best - low) / width)


def _front(F: np.ndarray) -> np.ndarray:
    F = F[~np.isnan(F).any(axis=1)]
    return F[non_dominated(F)]
