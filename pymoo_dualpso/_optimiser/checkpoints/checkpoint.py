"""Copies of an algorithm: checkpoints, which hold plain data, and the light copies of `save_history`."""

import copy
from dataclasses import fields
from types import UnionType
from typing import Any, get_args, get_origin

import numpy as np

from ..._base.geometry.points import Points
from ..._base.geometry.space import Space
from ..adapters.individuals import copy_with_own_values, population
from ..expensive.model_search import ModelSearch
from ..expensive.training import TrainingSet
from ..moves import MOVES
from ..moves.covariance import Covariance, Gaussian
from ..moves.escape import Escape, Probe
from ..moves.inertia import InertialFlight
from ..moves.move import Move
from ..paper.step1_split import Particles
from ..run.edits import Snapshot
from ..run.ledger import Ledger
from ..run.run import Run
from ..run.surrogate_planner import SurrogatePlanner
from ..search.history import EvenSample, History, Tally
from ..search.search import Search
from ..search.shares import Success
from ..search.stall import Stall
from ..slopes.near_misses import NearMisses
from ..slopes.recent import Recent
from ..surrogates.calibration import Calibration
from ..surrogates.fitting import Fitter
from ..surrogates.kriging import Kernel
from ..surrogates.specs import ModelSpec
from ..surrogates.transforms import Transform
from ..swarms.survivors import Survivors
from ..swarms.swarms import Swarms
from .upgrades import UPGRADES

FORMAT = 6

# For each class, the name of its record and the record's keys, as docs/formats.md describes them. A key holds the
# field of the same name, unless `FIELD_NAMES` gives another. To add, drop or redefine a key, increase `FORMAT`.
LAYOUT: dict[type, tuple[str, str]] = {
    Run: ("run", "declared space planner ledger search shown warned sample"),
    EvenSample: ("sample", "members stride n_seen"),
    Space: ("space", "kind lower upper whole variables exact_bounds held_widths"),
    Ledger: ("ledger", "running young old n_numbered n_withdrawn n_unclaimed inherited inherited_space"),
    Snapshot: ("shown", "individuals values"),
    Search: ("search", "swarms trials recent tally n_ieq moves success history stall next_particle has_gradients "
                       "hints"),
    Swarms: ("swarms", "particles pool infeasible_repository typical n_points migrations steady"),
    Particles: ("particles", "position best velocity"),
    Survivors: ("pool", "points n_front rank crowding"),
    Points: ("points", "U F V CV violation feasible serial individuals"),
    InertialFlight: ("flight", "trail noted_at"),
    Escape: ("escape", "waiting out distances paid_at"),
    Covariance: ("covariance", "gaussian weights samples levels n_runs rest_until"),
    Gaussian: ("gaussian", "mean sigma C paths"),
    Probe: ("probe", "U column values target tried"),
    Success: ("success", "credit tries repeats"),
    NearMisses: ("trials", "U individuals violation gain goal status"),
    Recent: ("recent", "U Y lowest highest count folds"),
    Tally: ("tally", "met least spread suspects together misses miss_cv failures n_told n_feasible n_failed "
                     "n_incomplete"),
    History: ("history", "totals past_totals past_fronts"),
    Stall: ("stall", "front violation looked_at is_stalled"),
    SurrogatePlanner: ("planner", "models"),
    ModelSearch: ("models", "training last_swarm origins fitter is_estimated has_checked"),
    Fitter: ("fitter", "specs tuned jumps chosen_at calibration"),
    Calibration: ("calibration", "errors"),
    TrainingSet: ("training", "individuals U Y n_obj n_ieq tolerance"),
    ModelSpec: ("spec", "inputs kernel output unfolded"),
    Kernel: ("kernel", "trend scales warps nugget is_rough"),
    Transform: ("output", "kind origin size"),
}  # fmt: skip

# The name of each field that differs from its key. To rename a field without changing the format, enter it here.
FIELD_NAMES: dict[type, dict[str, str]] = {
    Run: {"shown": "snapshot"},
    Ledger: {"running": "pending"},
    Search: {"trials": "near_misses"},
    Swarms: {"pool": "survivors", "steady": "is_feasibility_final"},
    Escape: {"out": "pending", "paid_at": "succeeded_at"},
    ModelSpec: {"output": "transform"},
}

_SWARMS = ("feasible_swarm", "infeasible_swarm", "feasible_repository", "infeasible_repository")


class PlainState(dict[str, Any]):
    """An algorithm's attributes, as the state of a subclass that has its own way to be copied.

    A subclass that was written for NSGA2 expects the attributes at the top. One that was written for the format of a
    checkpoint looks for them under the key "attributes". Both find them here.
    """

    def __missing__(self, key: str) -> "PlainState":
        if key != "attributes":
            raise KeyError(key)
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (), None, None, iter(self.items())  # It is stored as a plain dict.


def pack(attributes: dict[str, Any]) -> dict[str, Any]:
    """Turn an algorithm's attributes into a checkpoint: a dict that refers to none of our private classes."""
    public = dict(attributes)
    planner, run = "models" if public.pop("_dualpso_uses_models") else "swarms", _plain(public.pop("_dualpso_run"))
    return {"format": FORMAT, "attributes": public, "planner": planner, "run": run}


def pack_alone(run: Run) -> dict[str, Any]:
    """Return a checkpoint that holds only the `run`, and none of the algorithm's attributes."""
    return pack({"_dualpso_uses_models": run.planner is not None, "_dualpso_run": run})


def unpack(packed: dict[str, Any]) -> dict[str, Any]:
    """Rebuild an algorithm's attributes from a checkpoint, after upgrading the checkpoint if its format is older."""
    if packed["format"] > FORMAT:
        raise ValueError(
            f"this checkpoint has format {packed['format']}, and this release reads up to {FORMAT}: "
            "upgrade pymoo-dualpso"
        )
    while packed["format"] < FORMAT:
        packed = UPGRADES[packed["format"]](packed)
    return {
        **packed["attributes"],
        "_dualpso_uses_models": packed["planner"] == "models",
        "_dualpso_run": _built(Run, packed["run"]),
    }


def for_history(attributes: dict[str, Any], memo: dict[int, Any]) -> dict[str, Any]:
    """Copy an algorithm's attributes for one entry of the history. The run is left out: an entry starts a new one.

    Entries share their individuals. Only the members of `pop` are copied, because their rank and crowding change later,
    and a script may edit their values.
    """
    twins = {id(individual): copy_with_own_values(individual) for individual in attributes["pop"]}
    light: dict[str, Any] = {"_dualpso_run": None}
    # A constraint wrapper's references to the original algorithm are not copied, as they lead to the whole history.
    light |= {name: attributes[name] for name in ("__object__", "__super__") if name in attributes}
    for name in ("pop", "opt", "off", *_SWARMS):
        members = attributes[name]
        light[name] = None if members is None else population([twins.get(id(m), m) for m in members.tolist()])
    return copy.deepcopy({name: value for name, value in attributes.items() if name not in light}, memo) | light


def _keyed_fields(kind: Any) -> list[tuple[str, Any]]:
    """Pair each key that `LAYOUT` lists for the dataclass `kind` with its field. Every field must have a key."""
    keys = LAYOUT[kind][1].split() if kind in LAYOUT else []
    names = [FIELD_NAMES.get(kind, {}).get(key, key) for key in keys]
    by_name = {field.name: field for field in fields(kind)}
    if unpaired := by_name.keys() ^ set(names):
        raise TypeError(f"the checkpoint's layout and the fields of {kind.__name__} differ in {sorted(unpaired)}")
    return [(key, by_name[name]) for key, name in zip(keys, names, strict=True)]


def _plain(value: Any) -> Any:
    """Convert a value to plain data, recursively. An instance of a class in `LAYOUT` becomes a dict."""
    if isinstance(value, tuple):
        return tuple(value)  # A named tuple becomes a plain tuple.
    if isinstance(value, set):
        return np.array(sorted(value), dtype=np.int64)
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if type(value) in LAYOUT or isinstance(value, Move):
        return {key: _plain(getattr(value, field.name)) for key, field in _keyed_fields(type(value))}
    return value


def _built(kind: Any, data: Any) -> Any:
    """Rebuild a value of type `kind` from the `data` that `_plain` has made. A missing key gets its field's default."""
    if data is None:
        return None
    if isinstance(kind, UnionType):
        return _built(get_args(kind)[0], data)
    if kind == set[int]:
        return set(data.tolist())
    if kind is SurrogatePlanner and not data:  # Older checkpoints have an empty dict in place of None.
        return None
    if kind == dict[int, Move]:
        return {number: _built(move, data[number]) if data.get(number) else move() for number, move in MOVES.items()}
    if get_origin(kind) is EvenSample:
        return _built(EvenSample, data)
    if get_origin(kind) is list:
        return [_built(get_args(kind)[0], item) for item in data]
    if get_origin(kind) is dict:
        return {key: _built(get_args(kind)[1], item) for key, item in data.items()}
    if kind in LAYOUT:
        return kind(**{field.name: _built(field.type, data[key]) for key, field in _keyed_fields(kind) if key in data})
    return data
