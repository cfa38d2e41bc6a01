"""A study's folder: its settings, and one file for each finished run."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from .._reports.files import write_atomically

FORMAT = 1


@dataclass
class Run:
    """What one run leaves behind. `F` and `X` are empty when it found no feasible point."""

    F: list[list[float]]
    X: list[Any]
    n_eval: int
    seconds: float
    feasible_at_start: float


class Store:
    """Opens or creates a folder, and refuses one that was written with other settings."""

    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        self.folder = folder
        path = folder / "study.json"
        settings = json.loads(json.dumps({"format": FORMAT, **settings}))
        if path.exists():
            stored = _read(path)
            # More algorithms may join a study; one that is there already must be the same.
            settings["algorithms"] = stored.get("algorithms", {}) | settings["algorithms"]
            stored["algorithms"] = settings["algorithms"] | stored.get("algorithms", {})
            if difference := _first_difference(stored, settings):
                raise ValueError(f"{folder} holds a study with other settings ({difference}); choose another folder")
        elif folder.exists() and any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise ValueError(f"{folder} is not empty and holds no study.json; choose another folder")
        write_atomically(path, json.dumps(settings, indent=1))

    def load(self, problem: str, algorithm: str, seed: int) -> Run | None:
        path = self._path(problem, algorithm, seed)
        if not path.exists():
            return None
        stored = _read(path)
        try:
            return Run(**stored["run"])
        except (KeyError, TypeError) as error:
            raise ValueError(f"{path} is not a stored run; delete it to repeat that run") from error

    def save(self, problem: str, algorithm: str, seed: int, run: Run) -> None:
        stored = {"format": FORMAT, "problem": problem, "algorithm": algorithm, "seed": seed, "run": asdict(run)}
        write_atomically(self._path(problem, algorithm, seed), json.dumps(stored, default=_plain))

    def _path(self, problem: str, algorithm: str, seed: int) -> Path:
        return self.folder / "fronts" / slug(problem) / slug(algorithm) / f"{seed}.json"


def slug(name: str) -> str:
    """A file name for any text. The digest keeps names apart that differ only in case or punctuation."""
    return re.sub(r"[^A-Za-z0-9]+", "_", name)[:40] + "-" + hashlib.sha256(name.encode()).hexdigest()[:6]


def describe_problem(problem: Problem) -> dict[str, Any]:
    """Class, sizes, bounds and float parameters. Other attributes are often counters or paths, and are left out."""
    sizes = {key: int(getattr(problem, key)) for key in ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr")}
    parameters = {
        key: describe(value)
        for key, value in vars(problem).items()
        if key in ("xl", "xu")
        or (not key.startswith("_") and isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f")
    }
    return {"class": type(problem).__name__, **sizes, **parameters}


def describe(value: Any, depth: int = 4) -> Any:
    """An account of a factory or an option in JSON's types, the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        text = repr(value.tolist())
        return text if len(text) < 200 else hashlib.sha256(text.encode()).hexdigest()
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if depth == 0:
        return type(value).__name__
    deeper: Callable[[Any], Any] = partial(describe, depth=depth - 1)
    if isinstance(value, partial):
        return {"call": deeper(value.func), "args": deeper(value.args), **describe(value.keywords, depth)}
    if isinstance(value, Mapping):
        return {str(key): deeper(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [deeper(item) for item in value]
    return {"class": type(value).__name__, **describe(getattr(value, "__dict__", {}), depth)}


def _first_difference(stored: Any, wanted: Any, where: str = "") -> str | None:
    if stored == wanted:
        return None
    if not (isinstance(stored, dict) and isinstance(wanted, dict)):
        return f"{where}: {'absent' if stored is None else stored} there, {'absent' if wanted is None else wanted} here"
    if where == "problems" and stored.keys() != wanted.keys():
        return f"problems: {', '.join(stored)} there; {', '.join(wanted)} here"
    found = (_first_difference(stored.get(k), wanted.get(k), f"{where}.{k}".lstrip(".")) for k in stored | wanted)
    return next(filter(None, found), None)


def _read(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        newer = stored["format"] > FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged ({error}); restore it, or delete it if it is a single run") from error
    if newer:
        raise ValueError(f"{path} has format {stored['format']}, this release reads {FORMAT}: upgrade pymoo-dualpso")
    return stored


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)
