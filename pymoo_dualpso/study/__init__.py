"""Compare algorithms on problems over many runs, as the paper's section 8 does."""

from ._study import run_study
from ._woldesenbet import Woldesenbet

__all__ = ["Woldesenbet", "run_study"]
