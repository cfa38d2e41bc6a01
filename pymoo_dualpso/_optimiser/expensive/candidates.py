"""Candidates for evaluation: the points that the swarms find on the surrogates, and points near the best real ones."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.geometry.points import Points
from ..._base.geometry.space import Space
from ..._base.geometry.truncation import by_hypervolume
from ..operators import GravityLeaders, RepositoryUpdate, ScoutUpdate
from ..paper.step1_split import violations
from ..search.origins import NO_ORIGIN
from ..search.search import Search
from ..surrogates.calibration import SAFETY
from ..surrogates.surrogate import Surrogate
from ..swarms.batch import Batch
from ..swarms.settings import Settings
from ..swarms.swarms import Swarms

# All of these were tuned.
_PARTICLES = 80
_GENERATIONS = 8
_MOST_CAUTION = 2  # Each search keeps a random margin from the inequalities' limits, of up to this many model errors.
_RANDOM = 80  # The number of uniformly random points, both in the search's start and among the candidates.
_AROUND = 240  # The number of candidates around the best evaluated points.
_FURTHER = 100  # The number of candidates beyond the ends of the front, and also the number around members of R_I.
_END_DECADES = (-1.3, 0.3)  # The range of log10 of a step beyond an end, relative to the distance from another member.
_LEAST_PARENTS = 5
_STEP_DECADES = (-2.3, -0.5)  # The range of log10 of the step size around an evaluated point.
_MOVED = 3  # A step around an evaluated point changes this many variables on average.
_LEAST_MOVED = 0.2  # With many variables, such a step changes this fraction of the variables instead.
_DISCRETE_CHANGES = 0.3  # The share of the steps around a point that change a discrete variable.


def search_models(
    surrogate: Surrogate, real: Swarms, last: np.ndarray, settings: Settings, rng: np.random.Generator
) -> Swarms:
    """Run the swarms on the surrogate for a few generations, and return their final state.

    They start from the best points of the `real` swarms, the positions that the `last` search found, and random points.
    """
    space = surrogate.data.space
    settings = replace(
        settings,
        pop_size=_PARTICLES,
        feasible_capacity=_PARTICLES,
        infeasible_capacity=_PARTICLES // 3,
        feasible_update=_ByVolumeAlone(),
        infeasible_update=ScoutUpdate(),
        leader_selection=GravityLeaders(),
    )
    problem = _ModelProblem(surrogate, space, _MOST_CAUTION * rng.random() + SAFETY * settings.noisy, [])
    best = [rng.permutation(real.survivors.points.U)[:_PARTICLES], real.infeasible_repository.U[: _PARTICLES // 3]]
    first = problem.evaluate(rng.permutation(np.vstack([last, *best, rng.random((_RANDOM, len(space.step)))])))
    search = Search.start(first)
    search.absorb(first, np.full(len(first), NO_ORIGIN), settings, rng)
    for _ in range(_GENERATIONS):
        proposal = search.propose(_PARTICLES, space, problem, settings, rng)
        search.absorb(problem.evaluate(proposal.U), proposal.origins, settings, rng)
    return search.swarms


def candidates(real: Swarms, found: np.ndarray, space: Space, rng: np.random.Generator) -> np.ndarray:
    """Return the positions among which the acquisition function chooses.

    These include the positions `found` on the surrogates. As the surrogates may be wrong, we add points on the way to
    these positions, points near evaluated ones, and random points.
    """
    d = found.shape[1]
    parents = real.survivors.points.U[: max(real.survivors.n_front, _LEAST_PARENTS)]
    parents = parents if len(parents) else found
    base = parents[rng.integers(len(parents), size=_AROUND)]
    toward = base[: len(found)] + rng.random((min(len(found), _AROUND), 1)) * (found[:_AROUND] - base[: len(found)])
    parts = [found, toward, around(base, space, rng), rng.random((_RANDOM, d))]
    front, scouts = real.survivors.front, real.infeasible_repository.U
    if len(front) > 1:  # Extrapolate beyond the ends of the front.
        ends, inner = front.U[rng.choice(front.F.argmin(axis=0), _FURTHER)], rng.choice(front.U, _FURTHER)
        parts.append(ends + 10 ** rng.uniform(*_END_DECADES, (_FURTHER, 1)) * (ends - inner))
    if len(scouts):
        parts.append(around(rng.choice(scouts, _FURTHER), space, rng))
    return np.vstack(parts)


def around(base: np.ndarray, space: Space, rng: np.random.Generator) -> np.ndarray:
    """Take a small random step from each position. Some steps also change one discrete variable."""
    moved = rng.random(base.shape) < max(_MOVED / base.shape[1], _LEAST_MOVED)
    U = base + 10 ** rng.uniform(*_STEP_DECADES, (len(base), 1)) * rng.normal(size=base.shape) * moved
    discrete = np.unique(space.owner[space.step > 0])
    for row in np.flatnonzero(rng.random(len(U)) < _DISCRETE_CHANGES) if len(discrete) else ():
        axes = np.flatnonzero(space.owner == rng.choice(discrete))  # A small step would be rounded back.
        if space.is_choice[axes[0]]:
            U[row, axes] = np.roll(base[row, axes], rng.integers(1, len(axes)) if len(axes) > 1 else 0)
        else:
            step = space.step[axes[0]] * rng.choice([-1, 1])
            U[row, axes] = base[row, axes] + (step if abs(base[row, axes[0]] + step - 0.5) <= 0.5 + 1e-9 else -step)
    return U


class _ByVolumeAlone(RepositoryUpdate):
    """Cut the front on the surrogates by hypervolume, without sparing its ends.

    The ends are mere forecasts, and no result. With three objectives, sparing them was measured to give worse fronts.
    """

    def do(self, candidates: Points, capacity: int, *, front: Points, random_state: np.random.Generator) -> np.ndarray:
        return by_hypervolume(candidates.F, capacity, keeps_ends=False)


@dataclass(frozen=True)
class _ModelProblem:
    """Evaluates positions on the surrogate. A point's "individual" is the number of its row in `predictions`."""

    surrogate: Surrogate
    space: Space
    caution: float
    predictions: list[np.ndarray]

    def evaluate(self, U: np.ndarray) -> Batch:
        U = self.space.on_grid(U)
        F, G, H = self.surrogate.predict(U, self.caution)
        C = np.hstack([G, H]) if G.size + H.size else np.full((len(U), 1), -1.0)
        n_ieq = C.shape[1] - H.shape[1]
        V = violations(C, n_ieq, 0, 1)
        CV = V.sum(axis=1)
        rows = len(self.predictions) + np.arange(len(U))
        self.predictions.extend(np.hstack([F, C]))
        none = np.zeros(len(U), dtype=bool)
        return Batch(rows, U, F, C, n_ieq, V, CV, feasible=CV == 0, failed=none, ineligible=none)

    def values(self, individuals: np.ndarray) -> np.ndarray:
        return np.array([self.predictions[row] for row in individuals])

    def gradients(self, individual: object) -> np.ndarray:
        return np.full((len(self.predictions[0]), len(self.space.lower)), np.nan)
