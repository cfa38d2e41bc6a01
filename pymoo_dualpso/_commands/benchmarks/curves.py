"""The `curves` command: the front's quality against the evaluations, on a costly simulator's budget."""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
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
from threadpoolctl import threadpool_limits

from ..._base.geometry.dominance import hypervolume, non_dominated
from ..._optimiser.interface import MODEL_PARTS
from ...algorithm import DualityMOPSO
from ...study._indicators import Volumes
from ...study._report import overall_table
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
PER_VARIABLE = 40
MOST_EVALUATIONS = 100
LONG_RUN = 20_000
_SIMULATOR = "Bracket (finite elements)"
_SHORTER = 10  # The long run on the simulator has this many times fewer evaluations.
_STEPS = 20
_PANELS = 4

# An optimiser takes a problem, a budget and a seed, and returns what `_evaluated` returns.
Optimiser = Callable[[Problem, int, int], np.ndarray]


def curves(out: Path, runs: int, jobs: int, *, ablation: bool) -> None:
    """Print each optimiser's median score on each problem, and draw the first problems' curves.

    A score is the hypervolume of all feasible points so far, divided by the hypervolume of the best front known. With
    `ablation`, a second table shows what `expensive()` loses without each of its parts.
    """
    out.mkdir(parents=True, exist_ok=True)
    optimisers = _optimisers()
    parts = MODEL_PARTS if ablation else ()
    ablated = {f"without {part}": partial(_evaluated, partial(DualityMOPSO.expensive, without=part)) for part in parts}
    figure = Figure(figsize=(11, 2.9), layout="constrained")
    panels = figure.subplots(1, _PANELS, sharey=True)
    final: Volumes = {}
    print(f"| Problem | Evaluations | {' | '.join(optimisers)} |\n" + "|---" * (len(optimisers) + 2) + "|")
    with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        for i, (name, problem) in enumerate(_problems().items()):
            budget = min(PER_VARIABLE * problem.n_var, MOST_EVALUATIONS)
            counts = np.linspace(0, budget, _STEPS + 1).astype(int)
            n_long = LONG_RUN // _SHORTER if name == _SIMULATOR else LONG_RUN
            long_run = pool.submit(_evaluated, partial(DualityMOPSO, max(n_long // 100, 20)), problem, n_long, runs)
            started = {
                a: pool.map(partial(run, problem, budget), range(runs)) for a, run in (optimisers | ablated).items()
            }
            scores = _scores({a: list(histories) for a, histories in started.items()}, counts, long_run.result())
            final[name] = {a: table[:, -1] for a, table in scores.items()}
            medians = (f"{np.median(final[name][a]):.3f}" for a in optimisers)
            print(f"| {name} | {budget} | {' | '.join(medians)} |", flush=True)
            for ax in panels[i : i + 1]:
                for label in optimisers:
                    ax.plot(counts, np.median(scores[label], axis=0), label=label)
                    ax.fill_between(counts, scores[label].min(axis=0), scores[label].max(axis=0), alpha=0.15)
                ax.set(title=name, xlabel="evaluations", xlim=(0, budget), ylim=(0, 1.04))
    panels[0].set_ylabel("hypervolume, of the best known")
    panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(out / "curves.png", dpi=90)
    if ablation:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # A single run has no error bar, which is printed as nan.
            print("\n" + overall_table(final, [("expensive()", variant) for variant in ablated]))


def _problems() -> dict[str, Problem]:
    """Return the problems, beginning with the real simulator if scikit-fem is installed."""
    problems = {name: build() for name, build in PROBLEMS.items()}
    if find_spec("skfem") is None:
        return problems
    from .bracket import Bracket

    return {_SIMULATOR: Bracket(), **problems}


def _optimisers() -> dict[str, Optimiser]:
    """Return the optimisers to compare, including Optuna's TPE if Optuna 5 or later is installed."""
    optimisers: dict[str, Optimiser] = {
        "expensive()": partial(_evaluated, DualityMOPSO.expensive),
        "default": partial(_evaluated, partial(DualityMOPSO, 20)),
        "NSGA2": partial(_evaluated, partial(NSGA2, 20)),
    }
    if find_spec("optuna") is not None and int(version("optuna").split(".")[0]) >= 5:
        optimisers["Optuna's TPE"] = evaluated_by_tpe
    return optimisers


def _evaluated(make: Callable[[], Algorithm], problem: Problem, n_eval: int, seed: int) -> np.ndarray:
    """Run an algorithm, and return the objectives of all its evaluations in order, with NaN for infeasible points."""
    batches = []
    evaluator = Evaluator(callback=lambda pop: batches.append(np.where(pop.get("FEAS"), pop.get("F"), np.nan)))
    warnings.filterwarnings("ignore", "No feasible point")  # Only the command's own worker process is affected.
    minimize(problem, make(), ("n_eval", n_eval), seed=seed, evaluator=evaluator)
    return np.vstack(batches)


def evaluated_by_tpe(problem: Problem, n_eval: int, seed: int) -> np.ndarray:
    """Run Optuna's TPE with its default settings, and tell it the problem's inequalities as constraints.

    Return the objectives of all evaluations in order, with NaN for the infeasible points.
    """
    import optuna  # It is optional.

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=optuna.samplers.TPESampler(seed=seed))
    history = np.full((n_eval, problem.n_obj), np.nan)
    for row in history:
        trial = study.ask()
        x = [trial.suggest_float(f"x{i}", problem.xl[i], problem.xu[i]) for i in range(problem.n_var)]
        F, G = problem.evaluate(np.array(x), return_values_of=["F", "G"])
        for i, value in enumerate(G):
            trial.set_constraint(f"g{i}", value)
        study.tell(trial, F.tolist())
        row[:] = F if (G <= 0).all() else np.nan
    return history


def _scores(histories: dict[str, list[np.ndarray]], counts: np.ndarray, long_run: np.ndarray) -> dict[str, np.ndarray]:
    """Return each optimiser's scores, with a row for each run and a column for each of the `counts` of evaluations.

    The best front known is that of the `long_run` and all other runs together.
    """
    best = _front(np.vstack([long_run, *(F for runs in histories.values() for F in runs)]))
    low, width = best.min(axis=0), np.ptp(best, axis=0)

    def volume(F: np.ndarray) -> float:
        return hypervolume((_front(F) - low) / width)

    whole = volume(best)
    return {a: np.array([[volume(F[:n]) for n in counts] for F in runs]) / whole for a, runs in histories.items()}


def _front(F: np.ndarray) -> np.ndarray:
    F = F[~np.isnan(F).any(axis=1)]
    return F[non_dominated(F)]
