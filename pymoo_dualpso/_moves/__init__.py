"""The ways to propose a new position. Each move is a class in a file of its own, and one line in `MOVES`."""

from .approach import Approach
from .covariance import Covariance
from .descent import Descent
from .escape import Escape
from .flight import Flight
from .local_step import LocalStep
from .move import Move
from .projection import Projection
from .recombination import Recombination
from .wide_step import WideStep

MOVES: tuple[type[Move], ...] = (
    Flight,
    Recombination,
    LocalStep,
    WideStep,
    Projection,
    Descent,
    Escape,
    Approach,
    Covariance,
)
