"""The description of a problem that a journal stores, and the conversion of points to plain values and back."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from ..._base.geometry.space import TYPES, Space, labels, place_of
from ..._base.words import folded
from ..._named.problem import NamedProblem
from ..._named.question import Question
from ..._named.variables import LogReal, Ordered
from ..._optimiser.adapters.names import given_names

Cell = float | int | str | None
_VARIABLES = {"real": Real, "log": LogReal, "integer": Integer, "choice": Choice, "ordered": Ordered}
# An amend may change a variable's kind within one of these pairs, because the stored values keep their meaning.
_KIN = ({"real", "log"}, {"choice", "ordered"})


@dataclass(frozen=True)
class Description:
    """A problem's variables, sizes and names, as plain data.

    Each of the `variables` is a dict with a `name`, a `kind`, and either `bounds` or the labels of the `options`.
    `has_vars` is True if the problem's points are dicts, and False if they are arrays. Only a `NamedProblem` has a
    `question`, which holds the fields of `Question`.
    """

    variables: list[dict[str, Any]]
    has_vars: bool
    n_obj: int
    n_ieq_constr: int
    n_eq_constr: int
    objective_names: list[str] | None
    constraint_names: list[str] | None
    question: dict[str, Any] | None = None

    @classmethod
    def of(cls, problem: Problem, space: Space) -> "Description":
        if space.kind == "opaque":
            raise ValueError("a journal needs numeric or mixed variables, not permutations or custom objects")
        declared = space.variables or tuple((f"x{i + 1}", space.kind, []) for i in range(len(space.lower)))
        variables, column = [], 0
        for name, kind, options in declared:
            bounds = problem.vars[name].bounds if kind == "log" else (space.lower[column], space.upper[column])
            extent = {"options": labels(options)} if options else {"bounds": list(map(float, bounds))}
            variables.append({"name": str(name), "kind": kind, **extent})
            column += len(options) if kind == "choice" else 1
        sizes = int(problem.n_obj), int(problem.n_ieq_constr), int(problem.n_eq_constr)
        question = asdict(problem.question) if isinstance(problem, NamedProblem) else None
        return cls(variables, space.kind == "mixed", *sizes, *given_names(problem), question)

    @property
    def names(self) -> list[str]:
        return [variable["name"] for variable in self.variables]

    @property
    def sizes(self) -> dict[str, int]:
        return {"X": len(self.variables), "F": self.n_obj, "G": self.n_ieq_constr, "H": self.n_eq_constr}

    @property
    def columns(self) -> list[str]:
        """The names of the journal's columns for X, F, G and H: x1, x2, ..., f1, ..., g1, ..., h1, ..."""
        return [f"{key.lower()}{i + 1}" for key, size in self.sizes.items() for i in range(size)]

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs that make up F, G and H. Without names from the user, they are f1, g1 and so on."""
        if self.question is not None:
            return Question(**self.question).outputs
        columns = self.columns[len(self.variables) :]
        return [*(self.objective_names or columns[: self.n_obj]), *(self.constraint_names or columns[self.n_obj :])]

    @property
    def number_title(self) -> str:
        """The title of a table's column of evaluation numbers. It gives way to a variable or output of that name."""
        return "evaluation number" if "evaluation" in map(folded, self.names + self.outputs) else "evaluation"

    def readable(self, cells: list[Cell]) -> dict[str, Any]:
        """Return a stored design as a reader expects it: by name, with integers, truth values and exact bounds."""
        return {spec["name"]: readable(cell, spec) for spec, cell in zip(self.variables, cells, strict=False)}

    def check(self, values: list[Cell]) -> None:
        """Raise a ValueError if a stored row of X, F, G and H holds a value that no campaign could have written."""
        is_choice = ["options" in variable for variable in self.variables]
        for i, cell in enumerate(values):
            if not (
                isinstance(cell, float | int)
                or (cell is None if i >= len(is_choice) else is_choice[i] and cell is not None)
            ):
                raise ValueError(f"the column {self.columns[i]} holds {cell!r}")

    def changes(self, other: "Description") -> Iterator[tuple[str, bool]]:
        """Yield each difference from `other`, as a text for the user and whether an amend can follow the change.

        In the texts, "there" is this description, which is the journal's, and "here" is `other`.
        """
        both_named = self.question is not None and other.question is not None
        if (self.question is None) != (other.question is None):
            yield f"it is a NamedProblem {'there' if self.question else 'here'} only", False
        for key, label in zip(self.sizes, ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr"), strict=True):
            if self.sizes[key] != other.sizes[key] and (key == "X" or not both_named):
                yield f"{label} is {self.sizes[key]} there and {other.sizes[key]} here", False
        theirs = other.variables
        if self.names != other.names and sorted(self.names) == sorted(other.names):
            yield "the variables have another order", True
            theirs = [theirs[other.names.index(name)] for name in self.names]
        for before, now in zip(self.variables, theirs, strict=False):
            for key in (key for key in before if before[key] != now.get(key)):
                text = f"variable {before['name']!r} has the {key} {before[key]!r} there and {now.get(key)!r} here"
                has_no_names = key == "options" and "option 1" in (before[key][0], now.get(key, [0])[0])
                is_kin = key != "kind" or {before[key], now[key]} in _KIN
                yield text + ", and they have no names" * has_no_names, key != "name" and is_kin and not has_no_names
        if self.question is not None and other.question is not None:
            yield from ((text, True) for text in _other_question(self.question, other.question))
            return
        for key in ("objective_names", "constraint_names"):
            names, others = getattr(self, key), getattr(other, key)
            if names and others and names != others:
                yield f"the {key} are {names} there and {others} here", False

    def shell(self) -> Problem:
        """Build a problem with these variables, sizes and names, but without a function to evaluate."""
        variables = {spec["name"]: _variable(spec) for spec in self.variables}
        if self.question is not None:
            return NamedProblem(vars=variables, **self.question)
        sizes = {"n_obj": self.n_obj, "n_ieq_constr": self.n_ieq_constr, "n_eq_constr": self.n_eq_constr}
        names = {"objective_names": self.objective_names, "constraint_names": self.constraint_names}
        if self.has_vars:
            return Problem(vars=variables, **sizes, **names)
        lower, upper = np.array([spec["bounds"] for spec in self.variables]).T
        return Problem(len(lower), xl=lower, xu=upper, vtype=TYPES[self.variables[0]["kind"]], **sizes, **names)

    def cells(self, x: Any, space: Space) -> list[Cell]:
        """Convert a point of the `space` to plain values: a number for each variable, or the label of its option."""
        if not self.has_vars:
            return np.asarray(x, dtype=float).tolist()
        cells: list[Cell] = []
        for (name, _, options), spec in zip(space.variables, self.variables, strict=True):
            place = place_of(x[name], options)
            cells.append(spec["options"][place] if place >= 0 else labels([x[name]])[0] if options else float(x[name]))
        return cells

    def point(self, cells: list[Any], space: Space) -> Any:
        """Convert plain values back to a point of the `space`. The label of a removed option is kept as the value."""
        if not self.has_vars:
            return np.array(cells, dtype=TYPES[space.kind])
        x = {}
        for (name, kind, options), spec, cell in zip(space.variables, self.variables, cells, strict=True):
            if options:
                x[name] = options[spec["options"].index(cell)] if cell in spec["options"] else cell
            else:
                x[name] = TYPES[kind](cell)
        return x


def unmet_need(value: float, spec: dict[str, Any]) -> str:
    """Return what a value of the numeric variable `spec` must be but is not, such as "whole", or "" if it is valid."""
    needs = {"log": (value > 0, "above 0"), "integer": (value % 1 == 0, "whole"), "binary": (value in (0, 1), "0 or 1")}
    is_valid, need = needs.get(spec["kind"], (True, "")) if math.isfinite(value) else (False, "finite")
    return "" if is_valid else need


def readable(cell: Cell, spec: dict[str, Any]) -> Any:
    """Return a stored value of the variable `spec` in its own type, and on its bound if it is within rounding of it."""
    return TYPES[spec["kind"]](cell) if spec["kind"] in ("integer", "binary") else at_its_bound(cell, spec)


def at_its_bound(cell: Cell, spec: dict[str, Any]) -> Cell:
    """Return the bound of the variable `spec` if the value is within rounding of that bound, and else the value.

    The search keeps a plain problem's real variable very slightly inside its bounds, but a reader expects to see the
    bound itself.
    """
    for bound in spec.get("bounds", ()):
        # Beside a bound that means "none", such as 1e20, ordinary values must not count as on the other bound.
        size = abs(bound) if spec["kind"] == "log" else min(max(map(abs, spec["bounds"])), 1e6 * max(abs(bound), 1))
        if isinstance(cell, float) and abs(cell - bound) <= 1e-13 * size:
            return bound
    return cell


def _other_question(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    """Yield a text for each difference between two questions' objectives and limits."""
    for key in ("minimize", "maximize"):
        if before[key] != now[key]:
            yield f"{key} is {before[key]} there and {now[key]} here"
    for name in before["limits"] | now["limits"]:
        there, here = (tuple(question["limits"].get(name, ())) or "missing" for question in (before, now))
        if there != here:
            yield f"the limit on {name!r} is {there} there and {here} here"


def _variable(spec: dict[str, Any]) -> Variable:
    if spec["kind"] == "binary":
        return Binary()
    return _VARIABLES[spec["kind"]](**{key: spec[key] for key in ("options", "bounds") if key in spec})
