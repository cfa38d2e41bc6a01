"""Keeping new points within the limits on a `NamedProblem`'s formulas, which cost nothing to check."""

from dataclasses import dataclass

import numpy as np

from .._geometry.scaling import finite_median
from .._geometry.space import Space
from .._named.problem import NamedProblem
from .._slopes.newton import newton_step
from .._words import listed

_ROUNDS = 40  # The most steps that are spent on moving a point within the limits.
_DIFFERENCE = 1e-7  # The step of the finite differences, in the unit cube.
_INSIDE = 0.1  # A step aims inside an inequality by up to this fraction of the violation.
_SHORTEST = 0.1  # A point whose Newton steps have shrunk below this fraction tries a random change instead.
_MIXINGS = 4  # The number of rounds in which `first_sample` moves points away from the limits.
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

        The search takes Newton steps, and makes a random change when it is stuck. If it fails, the returned point still
        breaks a limit.
        """
        X, rng = X.copy(), self.rng
        rows = np.flatnonzero(~self.allows(X))
        if len(rows) == 0:
            return X
        U = self.space.encode(X[rows]).clip(0, 1)
        values = self.values(U)
        unit = finite_median(np.abs(values)) + 1e-300
        trust = np.ones((len(rows), 1))
        for round_ in range(_ROUNDS):
            step = self._newton(U, values, moves_discrete=round_ % 3 == 0 or self.space.is_discrete) - U
            is_stuck = (trust < _SHORTEST) | ~step.any(axis=1, keepdims=True)
            jump = (rng.random(U.shape) < 2 / U.shape[1]) * (rng.random(U.shape) - U)
            step = np.where(is_stuck, jump, trust * step)
            tried = self.space.on_grid(U + step + (step != 0) * self.space.step * rng.uniform(-0.5, 0.5, U.shape))
            found = self.values(tried)
            is_taken = (self._violation(found / unit) < self._violation(values / unit))[:, None] | is_stuck
            U, values = np.where(is_taken, tried, U), np.where(is_taken, found, values)
            trust = np.where(is_taken, 1, trust / 3)
            X[rows] = self.space.decode(U, rng)
            is_left = ~self.allows(X[rows])
            rows, U, values, trust = rows[is_left], U[is_left], values[is_left], trust[is_left]
            if len(rows) == 0:
                break
        return X

    def first_sample(self, X: np.ndarray) -> np.ndarray:
        """Move the points of a first sample within the limits, and return them.

        Projected points gather at the limits, so some are then moved part of the way toward other points of the sample.
        If no allowed point can be found at all, a ValueError names the limits that were not met.
        """
        moved = np.flatnonzero(~self.allows(X))
        X = self.projected(X)
        for _ in range(_MIXINGS if len(moved) else 0):
            U = self.space.encode(X)
            mixed = U[moved] + self.rng.random((len(moved), 1)) / 2 * (self.rng.permutation(U)[moved] - U[moved])
            mixed = self.space.decode(mixed, self.rng)
            X[moved] = np.where(self.allows(mixed) & (self.rng.random(len(moved)) < 0.5), mixed, X[moved])
        tried = X
        while not self.allows(tried).any():
            if len(tried) > 64 * _DRAWS:
                raise ValueError(self._impossible_limits_message(tried))
            tried = np.concatenate([tried, self.projected(self.space.sample(64, self.rng))])
            X[:1] = tried[self.allows(tried).argmax()]
        return X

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

    def _violation(self, values: np.ndarray) -> np.ndarray:
        is_limit, is_equality = self._kinds()
        return np.nan_to_num((np.where(is_equality, np.abs(values), values.clip(0)) * is_limit).sum(axis=1), nan=np.inf)

    def _newton(self, U: np.ndarray, values: np.ndarray, *, moves_discrete: bool) -> np.ndarray:
        """Return the positions near `U` at which linear approximations of the limits are met.

        Discrete variables move only with `moves_discrete`, as only continuous ones can meet an equality exactly.
        """
        is_limit, is_equality = self._kinds()
        J = np.zeros((*values.shape, U.shape[1]))
        for axis in np.flatnonzero(~self.space.is_choice & ((self.space.step == 0) | moves_discrete)):
            step = max(self.space.step[axis], _DIFFERENCE) * np.where(U[:, axis] < 0.5, 1, -1)[:, None]
            with np.errstate(invalid="ignore"):
                J[:, :, axis] = (self.values(U + step * np.eye(U.shape[1])[axis]) - values) / step
        J, values = (np.nan_to_num(table[:, is_limit], posinf=0, neginf=0) for table in (J, values))
        equality = np.broadcast_to(is_equality[is_limit], values.shape)
        target = -_INSIDE * self.rng.random((len(U), 1)) * np.abs(values) * ~equality
        return newton_step(U, values, J, equality, target, U) if is_limit.any() else U


def screen_of(problem: object, space: Space, rng: np.random.Generator) -> Screen | None:
    has_formulas = isinstance(problem, NamedProblem) and space.kind == "mixed" and problem.free_columns
    return Screen(problem, space, rng) if has_formulas else None  # type: ignore[arg-type]
