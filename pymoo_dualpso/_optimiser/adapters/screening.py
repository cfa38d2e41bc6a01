"""Keeping new points within the limits on a `NamedProblem`'s formulas, which cost nothing to check."""

import warnings
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..._base.geometry.neighbours import spread_out
from ..._base.geometry.scaling import finite_median
from ..._base.geometry.space import Space
from ..._base.words import listed
from ..._named.problem import NamedProblem, named
from ..slopes.newton import newton_step

_ROUNDS = 40  # The most steps that are spent on moving a point within the limits.
_DIFFERENCE = 1e-7  # The step of the finite differences, in the unit cube.
_INSIDE = 0.1  # A step aims inside an inequality by up to this fraction of the violation.
_SHORTEST = 0.1  # A point whose Newton steps have shrunk below this fraction tries a random change instead.
_JUMP = 1e-3  # A formula that changes by this part of its usual size within one finite difference has a jump there.
_NEARLY = 1e-6  # A position goes onto a bound that it misses by this part of its step, or of the range.
_CHOICES = (2, 16)  # `first_sample` chooses each moved point among at least and at most this many allowed points.
_ALL_CHOICES = 400  # Within that range, all moved points together get about this many choices.
_DRAWS = 5  # The limits count as impossible after about this many draws of 64 random points.


@dataclass(frozen=True)
class Screen:
    """Checks points against the limits on a problem's formulas, and moves points that break a limit."""

    problem: NamedProblem
    space: Space
    rng: np.random.Generator

    def allows(self, X: np.ndarray) -> np.ndarray:
        return self.problem.allows(X)

    def values(self, U: np.ndarray) -> np.ndarray:
        """Return the problem's `free_columns`, the columns of F, G and H that formulas give, at the positions `U`."""
        return self.problem.free_values(self.space.decode(U, self.rng))

    def projected(self, X: np.ndarray) -> np.ndarray:
        """Return a copy of `X` in which each point that breaks a limit is moved to a nearby point that does not.

        The search takes Newton steps. Where a broken limit has no slope, as when it counts the variables above zero,
        one variable goes to a bound. A point that is stuck makes a random change. If all that fails, the returned point
        still breaks a limit.
        """
        X, rng = X.copy(), self.rng
        rows = np.flatnonzero(~self.allows(X))
        if len(rows) == 0:
            return X
        U = self.space.encode(X[rows]).clip(0, 1)
        values = self.values(U)
        unit = finite_median(np.abs(values)) + 1e-300
        trust = np.ones((len(rows), 1))
        for round_ in range(_ROUNDS + U.shape[1]):
            J = self._slopes(U, values, unit, moves_discrete=round_ % 3 == 0 or self.space.is_discrete)
            step = self._newton(U, values, J) - U
            is_stuck = (trust < _SHORTEST) | ~step.any(axis=1, keepdims=True)
            jump = (rng.random(U.shape) < 2 / U.shape[1]) * (rng.random(U.shape) - U)
            step = np.where(is_stuck, jump, trust * step)
            tried = U + step + (step != 0) * self.space.step * rng.uniform(-0.5, 0.5, U.shape)
            on_a_bound = self._onto_a_bound(U, values, is_flat=np.abs(J).sum(axis=2) == 0)
            lands = (on_a_bound != U).any(axis=1, keepdims=True)
            tried = self.space.on_grid(np.where(lands, on_a_bound, tried))
            found = self.values(tried)
            is_better = self._violations(found / unit).sum(axis=1) < self._violations(values / unit).sum(axis=1)
            is_taken = is_better[:, None] | is_stuck | lands
            U, values = np.where(is_taken, tried, U), np.where(is_taken, found, values)
            trust = np.where(is_taken, 1, trust / 3)
            X[rows] = self.space.decode(U, rng)
            is_left = ~self.allows(X[rows])
            rows, U, values, trust = rows[is_left], U[is_left], values[is_left], trust[is_left]
            if len(rows) == 0:
                break
        return X

    def refined(self, X: np.ndarray) -> np.ndarray:
        """Return a copy of `X` in which equalities that were met only within their tolerance are met more closely.

        One Newton step does that, and a variable that an equality has left next to a bound goes onto the bound. Without
        this, a dose that must be zero could be suggested as 0.00003.
        """
        X, is_equality = X.copy(), self._kinds()[1]
        if is_equality.any() and len(rows := np.flatnonzero(self.allows(X))):
            U = self.space.encode(X[rows])
            J = self._slopes(U, self.values(U), np.ones(len(is_equality)), moves_discrete=False)
            is_on_a_bound = (np.abs(U - np.rint(U)) < _NEARLY) & J[:, is_equality].any(axis=1)
            U = np.where(is_on_a_bound, np.rint(U), U)
            tried = self.space.decode(self._newton(U, self.values(U), J * ~is_on_a_bound[:, None]), self.rng)
            X[rows] = np.where(self.allows(tried), tried, X[rows])
        return X

    def first_sample(self, X: np.ndarray) -> np.ndarray:
        """Move the points of a first sample within the limits, and return them.

        Projection alone would gather the points, for example in the middle of a mixture's triangle. So each point that
        has to move gets several choices, and takes the one that is furthest from the points before it. If no allowed
        point can be found at all, a ValueError names the limits that were not met.
        """
        self._warn_of_small_units()
        moved = np.flatnonzero(~self.allows(X))
        before, X = self.space.encode(X), self.projected(X)
        U = self.space.encode(X)
        if len(moved):
            axes = (U != before).any(axis=0)  # The variables that no limit involves keep their values.
            n = int(np.clip(_ALL_CHOICES // len(moved), *_CHOICES))
            drawn = np.where(axes, self.rng.random((len(moved), n, len(axes))), U[moved, None])
            choices = self.projected(self.space.decode(drawn.reshape(-1, len(axes)), self.rng))
            taken = np.delete(U, moved, axis=0)
            for row, own in zip(moved, choices.reshape(len(moved), n), strict=True):
                own = np.concatenate([X[row : row + 1], own])
                if len(own := own[self.allows(own)]):
                    X[row] = own[spread_out(self.space.encode(own)[:, axes], taken[:, axes], 1)[0]]
                    taken = np.vstack([taken, self.space.encode(X[row : row + 1])])
        tried = X
        while not self.allows(tried).any():
            if len(tried) > 64 * _DRAWS:
                raise ValueError(self._impossible_limits_message(tried))
            tried = np.concatenate([tried, self.projected(self.space.sample(64, self.rng))])
            X[:1] = tried[self.allows(tried).argmax()]
        return self.refined(X)

    def _warn_of_small_units(self) -> None:
        """Warn if a formula should equal 0, and is within the tolerance of 0 all over the bounds."""
        if self._kinds()[1].any():
            rows = [self.problem.free_outputs(x) for x in self.space.sample(64, np.random.default_rng(0))]
            outputs = {name: np.array([row[name] for row in rows]) for name in rows[0]}
            for message in self.problem.question.too_small_to_test(outputs):
                warnings.warn(message, stacklevel=2)

    def _impossible_limits_message(self, X: np.ndarray) -> str:
        broken = self.problem.breaks_a_formula(X)
        never = broken.all(axis=0)
        labels = np.array([self.problem.question.columns[i].label for i in self.problem.free_columns])
        cause = (
            f"Never met: {listed(labels[never])}"
            if never.any()
            else f"Never met together: {listed(labels[broken.any(axis=0)])}"
        )
        return f"No design within the bounds was found that meets the limits on the formulas. {cause}."

    def _kinds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return two masks of the columns that formulas give: one marks all constraints, and one the equalities."""
        columns = np.array(self.problem.free_columns)
        return columns >= self.problem.n_obj, columns >= self.problem.n_obj + self.problem.n_ieq_constr

    def _violations(self, values: np.ndarray) -> np.ndarray:
        """Return by how much each of the `values` misses its limit. An undefined value misses it infinitely."""
        is_limit, is_equality = self._kinds()
        return np.nan_to_num(np.where(is_equality, np.abs(values), values.clip(0)) * is_limit, nan=np.inf)

    def _slopes(self, U: np.ndarray, values: np.ndarray, unit: np.ndarray, *, moves_discrete: bool) -> np.ndarray:
        """Return the formulas' slopes at `U` by finite differences, with the shape (points, columns, axes).

        All slopes are 0 along an axis that should not move. That is so for a variable that would make a limit's formula
        jump by leaving its bound. Discrete variables move only with `moves_discrete`, because only continuous ones can
        meet an equality exactly.
        """
        J = np.zeros((*values.shape, U.shape[1]))
        for axis in np.flatnonzero(~self.space.is_choice & ((self.space.step == 0) | moves_discrete)):
            step = max(self.space.step[axis], _DIFFERENCE) * np.where(U[:, axis] < 0.5, 1, -1)[:, None]
            with np.errstate(invalid="ignore"):
                after = self.values(U + step * np.eye(U.shape[1])[axis])
                worsening = (self._violations(after) - self._violations(values)) / np.maximum(unit, np.abs(after))
                jumps = (worsening > _JUMP).any(axis=1) & np.isin(U[:, axis], (0, 1)) & (self.space.step[axis] == 0)
                J[:, :, axis] = (after - values) / step * ~jumps[:, None]
        return np.nan_to_num(J, posinf=0, neginf=0)

    def _newton(self, U: np.ndarray, values: np.ndarray, J: np.ndarray) -> np.ndarray:
        """Return the positions near `U` at which the limits' linear approximations with the slopes `J` are met."""
        is_limit, is_equality = self._kinds()
        values = np.nan_to_num(values[:, is_limit], posinf=0, neginf=0)
        equality = np.broadcast_to(is_equality[is_limit], values.shape)
        target = -_INSIDE * self.rng.random((len(U), 1)) * np.abs(values) * ~equality
        new = newton_step(U, values, J[:, is_limit], equality, target, U) if is_limit.any() else U
        return np.where(np.abs(new - np.rint(new)) < _NEARLY * np.abs(new - U), np.rint(new), new)

    def _onto_a_bound(self, U: np.ndarray, values: np.ndarray, is_flat: np.ndarray) -> np.ndarray:
        """Put one real variable of each point on a bound, if that helps with a broken limit that `is_flat`.

        The shortest such move is taken. A point for which no move helps stays as it is.
        """
        counts = is_flat & (self._violations(values) > 0) & np.isfinite(values)
        rows, moved = np.flatnonzero(counts.any(axis=1)), U.copy()
        before, shortest = self._violations(values[rows]).sum(axis=1, where=counts[rows]), np.full(len(rows), np.inf)
        for axis, end in product(np.flatnonzero(self.space.step == 0), (0, 1)) if len(rows) else ():
            tried, length = U[rows], np.abs(U[rows, axis] - end)
            tried[:, axis] = end
            helps = self._violations(self.values(tried)).sum(axis=1, where=counts[rows]) < before
            is_best = helps & (length < shortest)
            moved[rows[is_best]], shortest[is_best] = tried[is_best], length[is_best]
        return moved


def screen_of(problem: object, space: Space, rng: np.random.Generator) -> Screen | None:
    has_formulas = (own := named(problem)) and space.kind == "mixed" and own.free_columns
    return Screen(problem, space, rng) if has_formulas else None  # type: ignore[arg-type]
