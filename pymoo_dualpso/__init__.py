"""A two-swarm optimiser for constrained multi-objective problems: a drop-in for pymoo's NSGA2."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._named.problem import NamedProblem
from ._named.variables import LogReal, Ordered
from ._reports.explain import explain
from .algorithm import DualityMOPSO

if TYPE_CHECKING:
    from ._campaign.campaign import run_campaign
    from ._laboratory.record import record
    from ._laboratory.suggest import suggest

__all__ = ["DualityMOPSO", "LogReal", "NamedProblem", "Ordered", "explain", "record", "run_campaign", "suggest"]
__version__ = "0.3.0"

# Processes, tables and the journal are loaded only by those who use them.
_HOMES = {"run_campaign": "_campaign.campaign", "record": "_laboratory.record", "suggest": "_laboratory.suggest"}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
