"""A two-swarm optimiser for constrained multi-objective problems: a drop-in for pymoo's NSGA2."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from ._base.geometry import points as _points
from ._named.problem import NamedProblem
from ._named.variables import LogReal, Ordered
from ._reports.explain import explain
from .algorithm import DualityMOPSO

if TYPE_CHECKING:
    from ._campaign.laboratory.record import record
    from ._campaign.laboratory.suggest import suggest
    from ._campaign.loop.campaign import run_campaign

__all__ = ["DualityMOPSO", "LogReal", "NamedProblem", "Ordered", "explain", "record", "run_campaign", "suggest"]
__version__ = "0.3.0"

# Processes, tables and the journal are loaded only by those who use them.
_HOMES = {"run_campaign": "loop.campaign", "record": "laboratory.record", "suggest": "laboratory.suggest"}

# A user's own operator may hold `Points`, which the checkpoints of earlier releases look up in these modules.
sys.modules.update({f"{__name__}.{name}": _points for name in ("_points", "_geometry", "_geometry.points")})


def __dir__() -> list[str]:
    return [*__all__, "__version__", "algorithm", "operators", "output"]


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(f"._campaign.{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
