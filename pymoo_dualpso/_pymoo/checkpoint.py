"""Copies of an algorithm: checkpoints, which hold plain data, and the light snapshots of `save_history`.

The names of the fields of `Run`, and of the dataclasses inside it, are the checkpoint format. To change one, raise
`FORMAT` and add a step to `migration`.
"""

import copy
import dataclasses
from types import UnionType
from typing import Any, get_args, get_origin

import numpy as np

from .._moves import MOVES
from .._moves.move import Move
from .individuals import population, twin
from .migration import from_format_1
from .run import Run
from .seen import Seen

FORMAT = 2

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
    public = {name: value for name, value in attributes.items() if name != "_run"}
    return {"format": FORMAT, "attributes": public, "run": _plain(attributes["_run"])}


def unpack(packed: dict[str, Any]) -> dict[str, Any]:
    if packed["format"] > FORMAT:
        raise ValueError(
            f"this checkpoint has format {packed['format']}, and this release reads up to {FORMAT}: "
            "upgrade pymoo-dualpso"
        )
    if packed["format"] == 1:
        packed = from_format_1(packed)
    return {**packed["attributes"], "_run": _built(Run, packed["run"])}


def snapshot(attributes: dict[str, Any], memo: dict[int, Any]) -> dict[str, Any]:
    """The attributes for one entry of the history: all that is public, and nothing to resume from.

    Entries share their individuals, except those of `pop`, whose rank and crowding change later.
    """
    twins = {id(individual): twin(individual) for individual in attributes["pop"]}
    light: dict[str, Any] = {"_run": None}
    # What a constraint wrapper keeps of the original algorithm holds the whole history.
    light |= {name: attributes[name] for name in ("__object__", "__super__") if name in attributes}
    for name in _POPULATIONS:
        members = attributes[name]
        light[name] = None if members is None else population([twins.get(id(m), m) for m in members.tolist()])
    return copy.deepcopy({name: value for name, value in attributes.items() if name not in light}, memo) | light


def _plain(value: Any) -> Any:
    if isinstance(value, Seen):
        return [np.array([list(part), list(part.values())], dtype=np.int64) for part in (value.young, value.old)]
    if isinstance(value, list) and value and isinstance(value[0], Move):
        return {move.name: _plain(move) for move in value}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return value


def _built(kind: Any, data: Any) -> Any:
    """The value of type `kind` that `_plain` took apart. A field that the data lacks gets its default."""
    if data is None:
        return None
    if isinstance(kind, UnionType):
        return _built(get_args(kind)[0], data)
    if kind is Seen:
        return Seen(*[dict(part.T.tolist()) for part in data])
    if kind == list[Move]:  # A run keeps the moves that it began with, so that their numbers hold.
        by_name = {move.name: move for move in MOVES}
        return [_built(by_name[name], memory) for name, memory in data.items()]
    if get_origin(kind) is list:
        return [_built(get_args(kind)[0], item) for item in data]
    if get_origin(kind) is dict:
        return {key: _built(get_args(kind)[1], item) for key, item in data.items()}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return kind(**{f.name: _built(f.type, data[f.name]) for f in dataclasses.fields(kind) if f.name in data})
    return data
