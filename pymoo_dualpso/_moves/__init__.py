"""The ways to propose a new position. Each move is a class in a file of its own, and one line in `MOVES`."""

from .covariance import Covariance
from .descent import Descent
from .escape import Escape
from .flight import Flight
from .inertia import Inertia
from .local_step import LocalStep
from .move import Move
from .projection import Projection
from .recombination import Recombination
from .wide_step import WideStep

# Checkpoints and journals store a move's number, so the numbers must not change. Older files may hold 7: leave it free.
MOVES: dict[int, type[Move]] = {
    0: Flight,
    1: Recombination,
    2: LocalStep,
    3: WideStep,
    4: Projection,
    5: Descent,
    6: Escape,
    8: Covariance,
    9: Inertia,
}
