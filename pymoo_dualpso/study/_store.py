"""A study's folder: its settings, and one file for each finished run."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .._base.files import write_atomically
from .._base.locks import holding

FORMAT = 2
_OUTLINE = ("class", "n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu")
_JOINABLE = ("algorithms", "details")  # A study may gain algorithms, but its existing algorithms must not change.


@dataclass
class RunResult:
    """The stored result of one run. `F` and `X` are the front, and are empty if the run found no feasible point.

    `probes` are a few evaluated points, each with its `X` and with its F, G and H as `values`. Format 1 has no probes.
    """

    F: list[list[float]]
    X: list[Any]
    n_eval: int
    seconds: float
    feasible_at_start: float
    probes: list[dict[str, Any]] = field(default_factory=list)


class Store:
    """Opens or creates a folder, and refuses one that was written with other settings."""

    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        self.folder = folder
        self.settings = json.loads(json.dumps(settings))
        self.parameters = self.settings.pop("parameters")
        path = folder / "study.json"
        visible = [entry for entry in folder.glob("*") if not entry.name.startswith(".")]
        if visible and not path.exists():
            raise ValueError(f"{folder} is not empty and holds no study.json; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        with holding(self.folder / ".lock"):
            if path.exists():
                self.parameters = self._joined()["parameters"]
            else:
                self._write({**self.settings, "parameters": self.parameters})

    def join(self) -> None:
        """Add this call's algorithms to study.json. Call this only after checking that the problems are the same."""
        with holding(self.folder / ".lock"):
            self._write(self._joined())

    def _write(self, settings: dict[str, Any]) -> None:
        write_atomically(self.folder / "study.json", json.dumps({"format": FORMAT, **settings}, indent=1))

    def _joined(self) -> dict[str, Any]:
        """Return the stored settings with this call's algorithms added. Raise a ValueError if anything else differs."""
        stored = _read(self.folder / "study.json")
        if stored.pop("format") == 1:
            stored = _from_format_1(stored)
        wanted = {**self.settings, "parameters": stored.get("parameters", {})}
        for key in _JOINABLE:
            wanted[key] = stored.get(key, {}) | wanted[key]
            stored[key] = wanted[key] | stored.get(key, {})
        difference = _first_difference(stored, wanted)
        if difference:
            raise ValueError(f"{self.folder} holds a study with other settings ({difference}); choose another folder")
        return wanted

    def load(self, problem: str, algorithm: str, seed: int) -> RunResult | None:
        path = self._path(problem, algorithm, seed)
        return _run_in(path) if path.exists() else None

    def first_run(self, problem: str) -> tuple[RunResult, int] | None:
        """Return any stored run on the problem and the run's seed, or None. A run that holds points is preferred."""
        first = None
        for path in sorted((self.folder / "fronts" / slug(problem)).glob("*/[0-9]*.json")):
            run = _run_in(path)
            if run.probes or run.X:
                return run, int(path.stem)
            first = first or (run, int(path.stem))
        return first

    def save(self, problem: str, algorithm: str, seed: int, run: RunResult) -> None:
        stored = {"format": FORMAT, "problem": problem, "algorithm": algorithm, "seed": seed, "run": asdict(run)}
        write_atomically(self._path(problem, algorithm, seed), json.dumps(stored))

    def _path(self, problem: str, algorithm: str, seed: int) -> Path:
        return self.folder / "fronts" / slug(problem) / slug(algorithm) / f"{seed}.json"


def slug(name: str) -> str:
    """Return a file name for any text. A hash separates names that differ only in case or punctuation."""
    return re.sub(r"[^A-Za-z0-9]+", "_", name)[:40] + "-" + hashlib.sha256(name.encode()).hexdigest()[:6]


def _from_format_1(settings: dict[str, Any]) -> dict[str, Any]:
    """Upgrade settings of format 1, which stored a problem's float attributes together with its sizes and bounds."""
    problems = settings.get("problems", {}).items()
    return {
        **settings,
        "problems": {name: {k: v for k, v in parts.items() if k in _OUTLINE} for name, parts in problems},
        "parameters": {name: {k: v for k, v in parts.items() if k not in _OUTLINE} for name, parts in problems},
    }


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


def _run_in(path: Path) -> RunResult:
    stored = _read(path)
    try:
        return RunResult(**stored["run"])
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is not a stored run; delete it to repeat that run") from error
