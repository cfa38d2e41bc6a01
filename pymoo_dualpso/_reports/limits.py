"""How often each limit was met, and whether the front lies on it."""

from dataclasses import dataclass

import numpy as np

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
        The smallest violation in the run, which is zero if the constraint was ever met.
    binding
        The fraction of the front that lies on the constraint's limit; None without a front.
    """

    name: str
    met: float
    least_violation: float
    binding: float | None


def nearness(designs: Designs) -> np.ndarray:
    """Return, for each inequality, the slack up to which a design counts as lying on it.

    That is a small part of the largest slack seen. It is infinite for an inequality that leaves next to no slack.
    """
    tally, n = designs.tally, designs.batch.n_ieq
    room, usual = -np.fmin.reduce(designs.batch.C[:, :n], axis=0, initial=np.inf), tally.spread[:n]
    if len(usual) < n:  # Every evaluation has failed.
        return np.zeros(n)
    part = np.clip(_BINDING_TIMES_EVALUATIONS / tally.n_told, *_BINDING)
    return np.where(room < _BAND * np.minimum(usual, 1), np.inf, part * np.minimum(room, _MOST_ROOM * usual))


def constraint_reports(designs: Designs) -> tuple[ConstraintReport, ...]:
    """Report on each constraint. An equality always binds."""
    tally, front, n = designs.tally, designs.front, designs.batch.n_ieq
    names = constraint_names(tally, n, designs.source.problem)
    binding: list[float | None] = [None] * len(names)
    if len(front) and len(tally.spread):
        G = (designs.batch.C + MARGIN * designs.spread[:, designs.F.shape[1] :])[front, :n]
        binding = (G >= -nearness(designs)).mean(axis=0).tolist() + [1.0] * (len(names) - n)
    met = tally.met / max(tally.n_told - tally.n_failed, 1)
    return tuple(map(ConstraintReport, names, met.tolist(), tally.least.tolist(), binding))
