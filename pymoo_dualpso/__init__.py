"""A two-swarm optimiser for constrained multi-objective problems: a drop-in for pymoo's NSGA2."""

from typing import TYPE_CHECKING

from ._reports.explain import explain
from .algorithm import DualityMOPSO

if TYPE_CHECKING:
    from ._campaign.campaign import run_campaign

__all__ = ["DualityMOPSO", "explain", "run_campaign"]
__version__ = "0.2.0"


def __getattr__(name: str) -> object:
    if name == "run_campaign":  # Its process pools are loaded only by those who use it.
        from ._campaign.campaign import run_campaign

        return run_campaign
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
