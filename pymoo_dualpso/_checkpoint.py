"""Copies of an algorithm: checkpoints, which hold plain data, and the light snapshots of `save_history`.

The names of the fields of `Space` and `State`, and of the dataclasses inside them, are the checkpoint format.
To change one, raise `FORMAT` and convert the older formats in `unpack`.
"""

import copy
import dataclasses
from typing import Any

import numpy as np

from ._individuals import population, twin
from ._memory import Memory
from ._space import Space
from ._state import State

FORMAT = 1

_RUN = ("_space", "_memory", "_state")
_POPULATIONS = (
    "pop",
    "opt",
    "off",
    "feasible_swarm",
    "infeasible_swarm",
    "feasible_repository",
    "infeasible_repository",
)


def pack(attributes: dict[str, Any]) -> dict[str, Any]:
    """An algorithm's attributes, without any class of ours that is private."""
    space, memory, state = (attributes[name] for name in _RUN)
    return {
        "format": FORMAT,
        "attributes": {name: value for name, value in attributes.items() if name not in _RUN},
        "space": _plain(space),
        "memory": [np.array([list(part), list(part.values())], dtype=np.int64) for part in (memory.young, memory.old)],
        "state": _plain(state),
    }


def unpack(packed: dict[str, Any]) -> dict[str, Any]:
    if packed["format"] > FORMAT:
        raise ValueError(
            f"this checkpoint has format {packed['format']}, and this release reads up to {FORMAT}: "
            "upgrade pymoo-dualpso"
        )
    return {
        **packed["attributes"],
        "_space": _built(Space, packed["space"]),
        "_memory": Memory(*[dict(part.T.tolist()) for part in packed["memory"]]),
        "_state": _built(State, packed["state"]),
    }


def snapshot(attributes: dict[str, Any], memo: dict[int, Any]) -> dict[str, Any]:
    """The attributes for one entry of the history: all that is public, and nothing to resume from.

    Entries share their individuals, except those of `pop`, whose rank and crowding change later.
    """
    twins = {id(individual): twin(individual) for individual in attributes["pop"]}
    light: dict[str, Any] = {"_space": None, "_memory": Memory(), "_state": None}
    # What a constraint wrapper keeps of the original algorithm holds the whole history.
    light |= {name: attributes[name] for name in ("__object__", "__super__") if name in attributes}
    for name in _POPULATIONS:
        members = attributes[name]
        light[name] = None if members is None else population([twins.get(id(m), m) for m in members.tolist()])
    return copy.deepcopy({name: value for name, value in attributes.items() if name not in light}, memo) | light


def _plain(value: Any) -> Any:
    if not dataclasses.is_dataclass(value):
        return value
    return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}


def _built(kind: Any, data: Any) -> Any:
    if data is None or not dataclasses.is_dataclass(kind):
        return data
    values = {field.name: _built(field.type, data[field.name]) for field in dataclasses.fields(kind)}
    return kind(**values)  # type: ignore[operator]
