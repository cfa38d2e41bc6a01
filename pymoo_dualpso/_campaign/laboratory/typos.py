"""Finding the values of one output that look like typos.

Clean results have clusters and long tails too. So a value is doubted only if a slipped decimal point would explain it,
or if another result of the same design contradicts it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

_LEAST_OTHERS = 4  # Fewer values than this have no range to speak of.
_ROWS_PER_TYPO = 10  # With more than one far value in so many, they are a cluster, as in a factorial table.
_FAR = 3  # A value is far outside the others if the gap to them is this many times their range.
_TAIL = 4  # On a logarithmic scale, that gap must be this many times the range of a quarter of them.
_SHIFTS = 10.0 ** np.array([-3, -2, -1, 1, 2, 3])  # A slipped decimal point multiplies a value by one of these.
_OFF_THE_TREND, _ON_THE_TREND = 5, 2  # These count standard errors.
_SAME = 1e-3  # Without noise, two results of one design agree if they differ by less than this part of their size.
_NOISE = 6  # Under noise, they may differ by this many times the usual difference, or by half of the output's range.


def slips(U: np.ndarray, y: np.ndarray, is_new: np.ndarray) -> dict[int, str]:
    """Return a phrase on the other values for each new value that looks like a slipped decimal point, by its index.

    `U` holds the designs in the unit cube.
    """
    known = np.flatnonzero(np.isfinite(y) & (np.abs(y) < 1e100))
    if len(known) <= _LEAST_OTHERS or not is_new[known].any():
        return {}
    design = np.column_stack([np.ones(len(known)), np.nan_to_num(U[known], posinf=0, neginf=0)])
    found = _far_outside(design, y[known], is_new[known]) or _off_the_trend(design, y[known])
    return {int(known[row]): reason for row, reason in found.items() if is_new[known[row]]}


def _far_outside(design: np.ndarray, y: np.ndarray, is_new: np.ndarray) -> dict[int, str]:
    """Find a few new values that a wide gap separates from all others."""
    for side in (1, -1):
        order = np.argsort(side * y)
        values = side * y[order]
        for cut in range(len(y) - 1, max(_LEAST_OTHERS, len(y) - math.ceil(len(y) / _ROWS_PER_TYPO)) - 1, -1):
            far, others = order[cut:], order[:cut]
            if not is_new[far[0]]:
                break
            if values[cut] - values[cut - 1] <= _FAR * (values[cut - 1] - values[0] or abs(values[0]) or math.inf):
                continue
            has_replicates = len(np.unique(design[far], axis=0)) < len(far)  # They confirm each other.
            if not has_replicates and _is_shifted(y[far[0]], y[others]) and not _is_a_tail(design, y, far[0], others):
                who = "the others" if len(far) == 1 else f"all but {len(far)}"
                return dict.fromkeys(far.tolist(), f"{who} lie from {y[others].min():g} to {y[others].max():g}")
    return {}


def _is_shifted(value: float, others: np.ndarray) -> bool:
    """Whether the value would lie among the others with its decimal point moved, or is ten times any of them."""
    mended, margin = value * _SHIFTS, np.ptp(others) / 2
    fits = (mended >= others.min() - margin) & (mended <= others.max() + margin)
    return bool(fits.any() or abs(value) >= 10 * np.abs(others).max())


def _is_a_tail(design: np.ndarray, y: np.ndarray, row: int, others: np.ndarray) -> bool:
    """Whether a far value is ordinary on a logarithmic scale, given the spread or the trend of the others."""
    if 4 * np.count_nonzero(y[others] == 0) > len(others):  # Counts of rare events have a long tail.
        return bool(abs(y[row]) < 100 * max(np.abs(y[others]).max(), 1))
    if y[row] == 0 or (np.sign(y[others]) != np.sign(y[row])).any():
        return False
    logs, own = np.log(np.abs(y[others])), math.log(abs(y[row]))
    median, quartile, end = np.quantile(logs, [0.5, 0.75, 1] if own > logs.max() else [0.5, 0.25, 0])
    has_a_shape = len(others) >= 2 * _LEAST_OTHERS  # Half of fewer values may be spread out by chance.
    if abs(own - end) <= _TAIL * max(abs(end - quartile), abs(end - median) / 2 if has_a_shape else 0):
        return True
    slopes = np.linalg.lstsq(design[others], logs - logs.mean(), rcond=None)[0]
    return bool(abs(own - logs.mean() - design[row] @ slopes) < math.log(5))


def _off_the_trend(design: np.ndarray, y: np.ndarray) -> dict[int, str]:
    """Find a value that is far from the linear trend of all others, and would be on it with its decimal point moved.

    The distance is the externally studentised residual, which needs no fit for each value that is left out.
    """
    basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, sizes > 1e-9 * sizes[0]]
    residuals, own_share = y - basis @ (basis.T @ y), np.maximum(1 - (basis**2).sum(axis=1), 1e-9)
    row, freedom = int(np.argmax(residuals**2 / own_share)), len(y) - basis.shape[1] - 1
    if freedom < _LEAST_OTHERS - 1:
        return {}
    miss = residuals[row] / own_share[row]
    variance = max(residuals @ residuals - miss * residuals[row], 0) / freedom / own_share[row]
    expected = y[row] - miss
    error = max(math.sqrt(variance), 1e-3 * abs(expected), 1e-9 * np.abs(y).max())
    is_off = min(abs(miss), abs(expected)) > _OFF_THE_TREND * error
    if is_off and np.abs(y[row] * _SHIFTS - expected).min() < _ON_THE_TREND * error:
        return {row: f"the trend of the others gives about {float(f'{expected:.2g}'):g} there"}
    return {}


def disagreements(
    y: np.ndarray, is_new: np.ndarray, designs: Sequence[object], is_noisy: bool
) -> Iterator[tuple[int, int]]:
    """Yield the index of each new value that disagrees with the earlier results of its design, and the index of one.

    Some difference is expected if the campaign `is_noisy`, if replicates arrive together, or if stored replicates
    differ already.
    """
    by_design = defaultdict(list)
    for row in np.flatnonzero(np.isfinite(y)).tolist():
        by_design[designs[row]].append(row)
    groups = [np.array(rows) for rows in by_design.values() if len(rows) > 1]
    if not groups:
        return
    known, differences = y[np.isfinite(y)], np.concatenate([np.abs(np.diff(y[rows])) for rows in groups])
    noise = (np.ptp(known) if len(known) >= _LEAST_OTHERS else np.abs(known).max()) / 2
    noise = max(noise, _NOISE * float(np.median(differences)) * (len(differences) >= _LEAST_OTHERS))
    for rows in groups:
        stored = rows[~is_new[rows]]
        earlier = stored if len(stored) else rows[:1]
        is_exact = not is_noisy and len(stored) and np.ptp(y[stored]) == 0
        ends = earlier[[y[earlier].argmin(), y[earlier].argmax()]]
        for row in rows[is_new[rows]]:
            miss = y[row] - np.clip(y[row], *y[ends])
            if abs(miss) > (_SAME * abs(y[ends[0]]) if is_exact else noise):
                yield int(row), int(ends[int(miss > 0)])
