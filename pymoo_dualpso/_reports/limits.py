"""How often each limit was met, and whether the front lies on it."""

from dataclasses import dataclass

import numpy as np

from .._base.geometry.dominance import dominated_by
from .._optimiser.interface import constraint_names
from .designs import Designs

# An inequality binds if its slack is below a fraction of the largest slack seen. A short run gets less close to the
# limit, so that fraction is this number divided by the number of evaluations.
_BINDING_TIMES_EVALUATIONS = 10
_BINDING = (1e-3, 0.05)  # The lowest and the highest value of that fraction.
_MOST_ROOM = 5  # The largest slack is capped at this many times the usual size, as a few designs may have absurd slack.
_BAND = 1e-3  # An inequality whose slack never reaches this, both absolutely and relatively, counts as an equality.
MARGIN = 3  # Under noise, the front keeps up to this many standard deviations from a limit, and still lies on it.


@dataclass(frozen=True)
class ConstraintReport:
    """One constraint over a whole run.

    Attributes
    ----------
    name
        The name that the problem gives it, or else "G[0]", "H[1]" and so on; "CV" if the problem gives only CV.
    met
        The fraction of the successful evaluations that met the constraint.
    least_violation
        The smallest violation, which is zero if the constraint was ever met. Under noise it is an estimate.
    binding
        The fraction of the front that lies on or near the constraint's limit; None without a front. That alone does not
        show that the limit holds the front back.
    """

    name: str
    met: float
    least_violation: float
    binding: float | None


def nearness(designs: Designs, part: float | None = None) -> np.ndarray:
    """Return, for each inequality, the slack up to which a design counts as lying on it.

    That is a small `part` of the largest slack seen. It is infinite for an inequality that leaves next to no slack.
    """
    tally, n = designs.tally, designs.batch.n_ieq
    room, usual = -np.fmin.reduce(designs.batch.C[:, :n], axis=0, initial=np.inf), tally.spread[:n]
    if len(usual) < n:  # Every evaluation has failed.
        return np.zeros(n)
    part = part or np.clip(_BINDING_TIMES_EVALUATIONS / tally.n_told, *_BINDING)
    near = np.where(room < _BAND * np.minimum(usual, 1), np.inf, part * np.minimum(room, _MOST_ROOM * usual))
    return np.array([float(f"{slack:.2g}") for slack in near])  # The report prints these two digits.


def constraint_reports(designs: Designs) -> tuple[ConstraintReport, ...]:
    """Report on each constraint. An equality always binds."""
    tally, batch = designs.tally, designs.batch
    names = constraint_names(tally, batch.n_ieq, designs.source.problem)
    binding: list[float | None] = [None] * len(names)
    if len(designs.front) and len(tally.spread):
        binding = _share_within(nearness(designs), designs).tolist() + [1.0] * (len(names) - batch.n_ieq)
    met, least = tally.met / max(tally.n_told - tally.n_failed, 1), tally.least
    if designs.spread.any():  # The tally's violations include the margin that an estimate must keep.
        G, H = np.hsplit(batch.C[~batch.failed], [batch.n_ieq])
        least = np.where(met > 0, 0, np.fmin.reduce(np.hstack([G.clip(0), np.abs(H)]), axis=0, initial=np.inf))
    return tuple(map(ConstraintReport, names, met.tolist(), least.tolist(), binding))


def with_room_to_spare(designs: Designs) -> list[int]:
    """Return the inequalities from which the whole front keeps well away, and which keep no better row off it."""
    spare = []
    for limit in np.flatnonzero(_share_within(nearness(designs, max(_BINDING)), designs) == 0).tolist():
        kept_off = np.nextafter(designs.F[designs.breaking_only(limit)], np.inf)  # A tie with the front is no better.
        if dominated_by(kept_off, designs.F[designs.front]).all():
            spare.append(limit)
    return spare


def _share_within(slack: np.ndarray, designs: Designs) -> np.ndarray:
    """Return, for each inequality, the share of the front that has at most this `slack`."""
    G = (designs.batch.C + MARGIN * designs.spread[:, designs.F.shape[1] :])[designs.front, : len(slack)]
    return np.mean(-slack <= G, axis=0)
