"""A study's report.md and indicators.csv."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from .._base.files import write_atomically, write_csv
from .._base.geometry.dominance import EXACT_OBJECTIVES, REFERENCE
from ..problems import _TABLE_1, paper_problems
from ._figures import write_figures
from ._indicators import CLEAR_CHANGE, CLEAR_LEVEL, LEVEL, TIE, Scores, Volumes, overall, verdict

_Samples = Callable[[Scores, str, str], tuple[np.ndarray, np.ndarray]]


def write_report(folder: Path, scores: list[Scores], size: str) -> Path:
    """Write report.md, indicators.csv and the figures, and return the path of report.md.

    `size` is the report's opening phrase, such as "50 runs of 200 x 100 evaluations".
    """
    _write_indicators(folder / "indicators.csv", scores)
    write_figures(folder, scores)
    parts = [
        "# Study",
        f"{size} for each algorithm and problem. All algorithms start a seed from the same population. Objectives are "
        "scaled so that the front of all runs together spans 0 to 1. Each run is in `indicators.csv` and `fronts/`.",
        "## Problems (table 1)",
        "The feasible part is measured on the initial populations.",
        _problem_table(scores),
        "![The fronts of seed 0](fronts.png)",
        "## Hypervolume (table 2)",
        f"The median part of the box from 0 to {REFERENCE} that a front dominates; larger is better. It is estimated "
        f"beyond {EXACT_OBJECTIVES} objectives. A run without a feasible point scores 0; their number is in brackets.",
        _median_table(scores),
        f"Two-sided Mann-Whitney tests at {LEVEL}: how the first algorithm compares with the second, and p.",
        _test_table(scores, lambda s, a, b: (s.hypervolume[a], s.hypervolume[b])),
        "![Hypervolume](hypervolume.png)",
        *_overall_section(scores),
        "## Binary additive epsilon (table 3)",
        "I(A, B) is how far front A must shift to cover front B of the same seed. A is better if I(A, B) is below "
        "I(B, A). A run without a feasible point is infinitely worse in the test, and outside the plot.",
        _test_table(scores, lambda s, a, b: (s.epsilon[b, a], s.epsilon[a, b])),
        "![Epsilon](epsilon.png)",
    ]
    write_atomically(folder / "report.md", "\n\n".join(parts) + "\n")
    return folder / "report.md"


def _write_indicators(path: Path, scores: list[Scores]) -> None:
    names = list(scores[0].runs)
    header = ["problem", "algorithm", "seed", "points", "evaluations", "seconds", "hypervolume"]
    rows = (
        [s.name, a, seed, len(run.F), run.n_eval, round(run.seconds, 3), float(s.hypervolume[a][seed])]
        + [float(s.epsilon[a, b][seed]) if (a, b) in s.epsilon else "" for b in names]
        for s in scores
        for a in names
        for seed, run in enumerate(s.runs[a])
    )
    write_csv(path, header + [f"epsilon to {name}" for name in names], rows)


def _problem_table(scores: list[Scores]) -> str:
    ours = {name: type(problem) for name, problem in paper_problems().items()}
    rows = []
    for s in scores:
        feasible = np.mean([run.feasible_at_start for run in next(iter(s.runs.values()))])
        published = f"{_TABLE_1[s.name]:.2f}" if ours.get(s.name) is type(s.problem) else "-"
        sizes = s.problem.n_var, s.problem.n_obj, s.problem.n_ieq_constr, s.problem.n_eq_constr
        rows.append([_text(s.name), *map(str, sizes), f"{100 * feasible:.2f}", published])
    header = ["Problem", "Variables", "Objectives", "Inequalities", "Equalities", "Feasible %", "In the paper"]
    return _table(header, rows)


def _median_table(scores: list[Scores]) -> str:
    names, rows, shares = list(scores[0].runs), [], []
    for s in scores:
        medians = np.array([np.median(s.hypervolume[a]) for a in names])
        empty = [sum(not run.F for run in s.runs[a]) for a in names]
        cells = [f"{m:.4f} ({n})" if n else f"{m:.4f}" for m, n in zip(medians, empty, strict=True)]
        rows.append([_text(s.name), *cells])
        shares.append(medians / (max(values.max() for values in s.hypervolume.values()) or 1))
    rows.append(["Mean, as a share of the best run's", *[f"{share:.3f}" for share in np.mean(shares, axis=0)]])
    return _table(["Problem", *map(_text, names)], rows)


def _test_table(scores: list[Scores], samples: _Samples) -> str:
    """Return a Markdown table of Mann-Whitney verdicts, with a row for each problem and a column for each pair.

    ``samples(scores, a, b)`` returns the values for the algorithms `a` and `b`, such that larger is better.
    """
    pairs = scores[0].pairs
    tests = [[verdict(*samples(s, a, b)) for a, b in pairs] for s in scores]
    rows = [[_text(s.name), *[f"{word} ({p:.2g})" for word, p in row]] for s, row in zip(scores, tests, strict=True)]
    counts = (Counter(word for word, _ in column) for column in zip(*tests, strict=True))
    rows.append(["better / same / worse", *[f"{c['better']} / {c['same']} / {c['worse']}" for c in counts]])
    return _table(["Problem", *[f"{_text(a)} : {_text(b)}" for a, b in pairs]], rows)


def _overall_section(scores: list[Scores]) -> list[str]:
    """Compare the algorithms over all problems together. Error bars need two problems and two seeds."""
    if len(scores) < 2 or len(next(iter(scores[0].runs.values()))) < 2 or not scores[0].pairs:
        return []
    return [
        "## Over all problems",
        "The change in the mean hypervolume, as a share of each problem's best run. Wins is the chance that a run "
        f"beats one of the baseline's by over {TIE}, with a tie counting half. Each ± is twice the standard error. "
        f"A problem changes clearly if it does so by over {CLEAR_CHANGE}, with p below {CLEAR_LEVEL} in Welch's test.",
        overall_table({s.name: s.hypervolume for s in scores}, scores[0].pairs),
    ]


def overall_table(volumes: Volumes, pairs: Sequence[tuple[str, str]]) -> str:
    """Return a Markdown table that compares, over all problems, the second algorithm of each pair with the first."""
    rows = []
    for baseline, name in pairs:
        found = overall(volumes, name, baseline)
        change, wins = f"{found.change:+.3f} ± {found.change_error:.3f}", f"{found.wins:.2f} ± {found.wins_error:.2f}"
        clear = ", ".join(f"{_text(problem)} {value:+.2f}" for problem, value in found.clear.items())
        rows.append([_text(name), _text(baseline), change, wins, clear])
    return _table(["Algorithm", "Baseline", "Change", "Wins", "Problems that change clearly"], rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _text(name: str) -> str:
    """Escape a user's name for a problem or an algorithm, so that Markdown shows it literally."""
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", " ".join(name.split()))
