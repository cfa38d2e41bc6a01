"""How many evaluations a run may still ask for."""

import math
from dataclasses import dataclass

from pymoo.core.termination import TerminateIfAll, Termination

from .ledger import Ledger


@dataclass(frozen=True)
class Budget:
    """The `total` of evaluations that the termination allows, and how many pymoo's evaluator has `counted`.

    Under ask and tell the evaluator may count nothing, so `room` also consults the ledger.
    """

    total: float
    counted: int

    def room(self, ledger: Ledger, wanted: int) -> int:
        """How many of the `wanted` points still fit into the budget."""
        return int(max(min(wanted, self.total - max(self.counted + len(ledger.pending), ledger.n_asked)), 0))


def limit_of(termination: Termination, name: str) -> float:
    """Return the "n_max_evals" or "max_time" (`name`) at which the termination is sure to end a run, or infinity."""
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    combine = max if isinstance(termination, TerminateIfAll) else min
    own = getattr(termination, name, None)
    return combine((limit_of(part, name) for part in parts), default=math.inf) if own is None else own
