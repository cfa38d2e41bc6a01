"""One description for plain and named problems alike: their variables, objectives and limits, as plain data."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real

from .._base.evaluation import Cell
from .._base.geometry.space import TYPES, Space, labels, place_of
from .._base.words import folded, unused
from .problem import NamedProblem, named
from .question import Question
from .variables import LogReal, Ordered


@dataclass(frozen=True)
class Variable:
    """A variable with either its `bounds` or the labels of its `options`.

    Its `kind` is "real", "log", "integer", "binary", "choice" or "ordered". A permutation or an object is "opaque".
    """

    name: str
    kind: str
    bounds: list[float] | None = None
    options: list[Cell] | None = None

    def unmet_need(self, value: float) -> str:
        """Return what a number must be for this variable but is not, such as "whole", or "" if it is valid."""
        if not math.isfinite(value):
            return "finite"
        is_valid = {"log": value > 0, "integer": value % 1 == 0, "binary": value in (0, 1)}.get(self.kind, True)
        return "" if is_valid else {"log": "above 0", "integer": "whole", "binary": "0 or 1"}[self.kind]

    def readable(self, cell: Cell) -> Any:
        """Return a stored value in the variable's own type, and on a bound if it is within rounding of that."""
        return TYPES[self.kind](cell) if self.kind in ("integer", "binary") else self.at_its_bound(cell)

    def at_its_bound(self, cell: Cell) -> Cell:
        """Return the bound if the value is within rounding of it, and otherwise the value.

        The search keeps a plain problem's real variable very slightly inside its bounds, but a reader expects to see
        the bound itself.
        """
        bounds = self.bounds or []
        for bound in bounds:
            # Beside a bound that means "none", such as 1e20, ordinary values must not count as on the other bound.
            size = abs(bound) if self.kind == "log" else min(max(map(abs, bounds)), 1e6 * max(abs(bound), 1))
            if isinstance(cell, float) and abs(cell - bound) <= 1e-13 * size:
                return bound
        return cell

    def as_pymoos(self) -> Any:
        if self.options:
            return {"choice": Choice, "ordered": Ordered}[self.kind](options=self.options)
        kinds = {"real": Real, "log": LogReal, "integer": Integer}
        return Binary() if self.kind == "binary" else kinds[self.kind](bounds=self.bounds)


@dataclass(frozen=True)
class Description:
    """A problem's variables, sizes and names.

    `has_vars` is True if the problem's points are dicts, and False if they are arrays. `stated` is the question of a
    `NamedProblem`, and None for a plain problem.
    """

    variables: list[Variable]
    has_vars: bool
    n_obj: int
    n_ieq_constr: int
    n_eq_constr: int
    objective_names: list[str] | None
    constraint_names: list[str] | None
    stated: Question | None = None

    @classmethod
    def of(cls, problem: Problem, space: Space) -> "Description":
        declared = space.variables or tuple((f"x{i + 1}", space.kind, []) for i in range(len(space.lower)))
        variables, column = [Variable("X", "opaque")] if space.kind == "opaque" else [], 0
        for name, kind, options in declared:
            if options:
                variables.append(Variable(str(name), kind, options=labels(options)))
            else:
                bounds = problem.vars[name].bounds if kind == "log" else (space.lower[column], space.upper[column])
                variables.append(Variable(str(name), kind, bounds=list(map(float, bounds))))
            column += len(options) if kind == "choice" else 1
        sizes = int(problem.n_obj), int(problem.n_ieq_constr), int(problem.n_eq_constr)
        stated = own.question if (own := named(problem)) else None
        return cls(variables, space.kind == "mixed", *sizes, *given_names(problem), stated)

    @cached_property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def sizes(self) -> dict[str, int]:
        return {"X": len(self.variables), "F": self.n_obj, "G": self.n_ieq_constr, "H": self.n_eq_constr}

    @cached_property
    def columns(self) -> list[str]:
        """Our own names for the columns of X, F, G and H: x1, x2, ..., f1, ..., g1, ..., h1, ..."""
        return [f"{key.lower()}{i + 1}" for key, size in self.sizes.items() for i in range(size)]

    @cached_property
    def question(self) -> Question:
        """The objectives and limits. A plain problem minimises its F, and limits its G to at most 0 and its H to 0."""
        if self.stated is not None:
            return self.stated
        ours, taken, names = self.columns[len(self.variables) :], set(self.names), []
        for name in [*(self.objective_names or ours[: self.n_obj]), *(self.constraint_names or ours[self.n_obj :])]:
            names.append(unused(name, taken))
            taken.add(names[-1])
        ends: list[list[float | None]] = [[None, 0.0] for _ in range(self.n_ieq_constr)]
        ends += [[0.0, 0.0] for _ in range(self.n_eq_constr)]
        return Question(names[: self.n_obj], [], dict(zip(names[self.n_obj :], ends, strict=True)))

    @cached_property
    def number_title(self) -> str:
        """The title of a table's column of evaluation numbers."""
        return number_title(self.names + self.question.outputs)

    def readable(self, design: Mapping[str, Cell]) -> dict[str, Any]:
        """Return a stored design as a reader expects it: with integers, truth values and exact bounds."""
        return {variable.name: variable.readable(design[variable.name]) for variable in self.variables}

    def shell(self) -> Problem:
        """Build a problem with these variables, sizes and names, but without a function to evaluate."""
        variables = {variable.name: variable.as_pymoos() for variable in self.variables}
        if self.stated is not None:
            return NamedProblem(vars=variables, **asdict(self.stated))
        sizes = {"n_obj": self.n_obj, "n_ieq_constr": self.n_ieq_constr, "n_eq_constr": self.n_eq_constr}
        names = {"objective_names": self.objective_names, "constraint_names": self.constraint_names}
        if self.has_vars:
            return Problem(vars=variables, **sizes, **names)
        lower, upper = np.array([variable.bounds for variable in self.variables]).T
        return Problem(len(lower), xl=lower, xu=upper, vtype=TYPES[self.variables[0].kind], **sizes, **names)

    def design(self, x: Any, space: Space) -> dict[str, Cell]:
        """Convert a point of the `space` to plain values: a number for each variable, or the label of its option."""
        if space.kind == "opaque":
            return {"X": " ".join(str(x).split())}
        if not self.has_vars:
            return dict(zip(self.names, np.asarray(x, dtype=float).tolist(), strict=True))
        design: dict[str, Cell] = {}
        for (key, _, options), variable in zip(space.variables, self.variables, strict=True):
            if variable.options:
                place = place_of(x[key], options)
                design[variable.name] = variable.options[place] if place >= 0 else labels([x[key]])[0]
            else:
                design[variable.name] = float(x[key])
        return design

    def point(self, design: Mapping[str, Cell], space: Space) -> Any:
        """Convert plain values back to a point of the `space`. The label of a removed option is kept as the value."""
        if not self.has_vars:
            return np.array([design[name] for name in self.names], dtype=TYPES[space.kind])
        x = {}
        for (key, kind, options), variable in zip(space.variables, self.variables, strict=True):
            cell = design[variable.name]
            if variable.options:
                x[key] = options[variable.options.index(cell)] if cell in variable.options else cell
            else:
                x[key] = TYPES[kind](cell)
        return x


def number_title(names: list[str]) -> str:
    """Return the title for a column of evaluation numbers that stands beside columns with the user's `names`."""
    return unused("evaluation number", names) if "evaluation" in map(folded, names) else "evaluation"


def given_names(problem: Problem) -> tuple[list[str] | None, list[str] | None]:
    """Return the problem's `objective_names` and `constraint_names`, with None for a list that was not given.

    Each list may be an attribute of the problem or a keyword of its constructor. A wrong length raises a ValueError.
    """
    return _names(problem, "objective_names", problem.n_obj), _names(problem, "constraint_names", problem.n_constr)


def _names(problem: Problem, key: str, count: int) -> list[str] | None:
    names = getattr(problem, key, getattr(problem, "data", {}).get(key))
    if names is None:
        return None
    listed = [str(name) for name in names] if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if len(listed) != count:
        raise ValueError(f"the problem's {key} must hold {count} names, got {names!r}")
    return listed
