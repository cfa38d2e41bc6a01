"""Choosing how to model each function: which kinds of model it gets to try, and whether the models have jumps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from . import jumps
from .chooser import GOOD_ENOUGH, Chooser
from .specs import Data, ModelSpec

# Both of these were tuned.
_MOST_TUNINGS = 12  # The largest number of functions whose kernels are tuned in one choice.
_JUMP_GAIN = 0.6  # Jumps are used only if they cut a function's error to less than this fraction.


def choose(chooser: Chooser, columns: Sequence[int], tuned: dict[str, ModelSpec]) -> dict[int, ModelSpec]:
    """Return the best spec for each of the `columns`.

    Each column first gets the best shared kernel. The columns that are still predicted worst then also try a tuned
    kernel, chaining and unfolding, as far as the chooser's parts enable these. `tuned` is updated in place with kernels
    from which the next call can start.
    """
    data = chooser.data
    parts = chooser.parts - {"chaining", "unfolding"} if data.noisy else chooser.parts
    best = {column: chooser.best_common(column) for column in columns}
    needy = [column for column in columns if best[column].error > GOOD_ENOUGH]
    needy.sort(key=lambda column: -best[column].error * chooser.relevance(column))
    needy = sorted(needy[:_MOST_TUNINGS])
    for column in needy:
        spec = best[column].spec
        candidates = [best[column]]
        if "tuning" in parts:
            candidates.append(chooser.tune(column, spec.inputs, spec.transform, tuned))
        if data.n_obj <= column < data.Y.shape[1] - 1 and len(needy) <= _MOST_TUNINGS // 2 and "chaining" in parts:
            left_out = [data.Y[:, i] if i in data.exact else i in best and best[i].left_out for i in range(data.n_obj)]
            candidates += chooser.chain(column, spec.transform, tuned, left_out)
        if column >= data.n_obj and "unfolding" in parts:
            folded = chooser.unfoldings(column, tuned.get(f"{column} folded"))
            if folded:
                tuned[f"{column} folded"] = min(folded, key=lambda candidate: candidate.error).spec
            candidates += folded
        best[column] = min(candidates, key=lambda candidate: candidate.error)
    specs = {column: candidate.spec for column, candidate in best.items()}
    return {column: chooser.with_likely_noise(column, spec) for column, spec in specs.items()} if data.noisy else specs


def with_jumps(data: Data, columns: Sequence[int], parts: frozenset[str], rng: np.random.Generator) -> Chooser:
    """Return a chooser whose data have the jumps of the one function whose error they reduce most.

    The data have no jumps if no error falls enough. The test is slow. So of the constraints among `columns`, it is made
    only on a random one, and on the one that has the present jumps.
    """
    best = plain = Chooser(replace(data, jumps=[]), parts, rng)
    if data.noisy or "jumps" not in parts:
        return plain
    constraints = [column for column in columns if data.n_obj <= column < data.Y.shape[1] - 1]
    tested = {*range(data.n_obj), *rng.permutation(constraints)[:1].tolist(), *(jump[0] for jump in data.jumps)}
    ratio, axes = _JUMP_GAIN, np.flatnonzero(data.space.step == 0)
    for column in [column for column in columns if column in tested]:
        if (before := plain.best_common(column).error) <= GOOD_ENOUGH:
            continue
        rows = data.rows_for(column, "plain")
        if found := jumps.found(data.U[rows], data.Y[rows, column], column, axes):
            stepped = Chooser(replace(data, jumps=found), parts, rng)
            if (after := stepped.best_common(column).error) < ratio * before:
                best, ratio = stepped, after / before
    return best
