"""One number that says whose point this is and how it was made, so that results may return in any order.

Points that were asked for before a checkpoint carry these numbers: keep the layout as it is.
"""

import numpy as np

from .._moves.proposer import Turns

NO_TICKET = -1
_MOST_MOVES = 16


def tickets_for(turns: Turns) -> np.ndarray:
    return (turns.particle * _MOST_MOVES + turns.move) * 2 + turns.scout


def read_tickets(tickets: np.ndarray) -> Turns:
    rest, scout = np.divmod(tickets, 2)
    particle, move = np.divmod(rest, _MOST_MOVES)
    return Turns(particle, move, scout == 1)
