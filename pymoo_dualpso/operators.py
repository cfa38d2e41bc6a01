"""The replaceable parts of DualityMOPSO: the choice of leaders, and the choice of each repository's members."""

from ._base.geometry.points import Points
from ._optimiser.operators import (
    CrowdingUpdate,
    GravityLeaders,
    HypervolumeUpdate,
    LeaderSelection,
    RepositoryUpdate,
    ScoutUpdate,
    ViolationUpdate,
)

__all__ = [
    "CrowdingUpdate",
    "GravityLeaders",
    "HypervolumeUpdate",
    "LeaderSelection",
    "Points",
    "RepositoryUpdate",
    "ScoutUpdate",
    "ViolationUpdate",
]

for _name in __all__:  # A pickle then refers to the public name, which stays the same in every release.
    globals()[_name].__module__ = __name__
