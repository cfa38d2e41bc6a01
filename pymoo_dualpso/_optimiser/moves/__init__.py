"""The ways to propose a new position. Each move is a class in a file of its own, and one line in `MOVES`."""

from .approach import Approach
from .covariance import Covariance
from .descent import Descent
from .escape import Escape
from .exchange import Exchange
from .inertia import InertialFlight
from .local_step import LocalStep
from .move import Move
from .projection import Projection
from .recombination import Recombination
from .redraw import Redraw
from .reset import Reset
from .wide_step import WideStep

# Checkpoints and journals know a move by its number. So a move keeps its number, and no number is used twice.
MOVES: dict[int, type[Move]] = {
    0: InertialFlight,
    1: Recombination,
    2: LocalStep,
    3: WideStep,
    4: Projection,
    5: Descent,
    6: Escape,
    7: Approach,
    8: Covariance,
    9: Reset,
    10: Redraw,
    11: Exchange,
}
