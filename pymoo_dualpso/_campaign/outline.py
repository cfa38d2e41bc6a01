"""A problem as a journal knows it, and its points as plain values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from .._geometry.space import Space, labels
from .._reports.names import given_names

Cell = float | int | str | None
_TYPES = {"real": float, "integer": int, "binary": bool}


@dataclass(frozen=True)
class Outline:
    """Each variable is a dict of its `name` and `kind`, and its `bounds` or the labels of its `options`."""

    variables: list[dict[str, Any]]
    has_vars: bool
    n_obj: int
    n_ieq_constr: int
    n_eq_constr: int
    objective_names: list[str] | None
    constraint_names: list[str] | None

    @classmethod
    def of(cls, problem: Problem, space: Space) -> "Outline":
        if space.kind == "opaque":
            raise ValueError("run_campaign needs numeric or mixed variables, not permutations or custom objects")
        declared = space.variables or tuple((f"x{i + 1}", space.kind, []) for i in range(len(space.lower)))
        variables = []
        column = 0
        for name, kind, options in declared:
            bounds = [float(space.lower[column]), float(space.upper[column])]
            extent = {"options": labels(options)} if options else {"bounds": bounds}
            variables.append({"name": str(name), "kind": kind, **extent})
            column += len(options) or 1
        sizes = int(problem.n_obj), int(problem.n_ieq_constr), int(problem.n_eq_constr)
        return cls(variables, space.kind == "mixed", *sizes, *given_names(problem))

    @property
    def sizes(self) -> dict[str, int]:
        return {"X": len(self.variables), "F": self.n_obj, "G": self.n_ieq_constr, "H": self.n_eq_constr}

    @property
    def columns(self) -> list[str]:
        """x1, x2, ..., f1, ..., g1, ..., h1, ..."""
        return [f"{key.lower()}{i + 1}" for key, size in self.sizes.items() for i in range(size)]

    @property
    def headings(self) -> list[str]:
        """The columns, by the user's names where there are any."""
        n_var = len(self.variables)
        objectives = self.objective_names or self.columns[n_var : n_var + self.n_obj]
        constraints = self.constraint_names or self.columns[n_var + self.n_obj :]
        return [*(variable["name"] for variable in self.variables), *objectives, *constraints]

    def difference(self, other: "Outline") -> str | None:
        """The first way in which the `other` is another problem."""
        for key, label in zip(self.sizes, ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr"), strict=True):
            if self.sizes[key] != other.sizes[key]:
                return f"{label} is {self.sizes[key]} there and {other.sizes[key]} here"
        for ours, theirs in zip(self.variables, other.variables, strict=True):
            for key in ours:
                if ours[key] != theirs.get(key):
                    return f"variable {ours['name']!r} has the {key} {ours[key]!r} there and {theirs.get(key)!r} here"
        for key in ("objective_names", "constraint_names"):
            before, now = getattr(self, key), getattr(other, key)
            if before and now and before != now:
                return f"the {key} are {before} there and {now} here"
        return None

    def shell(self) -> Problem:
        """A problem of this shape, which cannot be evaluated."""
        sizes = {"n_obj": self.n_obj, "n_ieq_constr": self.n_ieq_constr, "n_eq_constr": self.n_eq_constr}
        names = {"objective_names": self.objective_names, "constraint_names": self.constraint_names}
        if self.has_vars:
            return Problem(vars={spec["name"]: _variable(spec) for spec in self.variables}, **sizes, **names)
        lower, upper = np.array([spec["bounds"] for spec in self.variables]).T
        return Problem(len(lower), xl=lower, xu=upper, vtype=_TYPES[self.variables[0]["kind"]], **sizes, **names)

    def cells(self, x: Any, space: Space) -> list[Cell]:
        """A point of the `space` as plain values."""
        values = iter(space.values(np.array([x]))[0].tolist())
        cells: list[Cell] = []
        for spec in self.variables:
            if "options" in spec:
                cells.append(spec["options"][np.argmax([next(values) for _ in spec["options"]])])
            else:
                cells.append(next(values))
        return cells

    def point(self, cells: list[Any], space: Space) -> Any:
        """The reverse of `cells`."""
        if not self.has_vars:
            return np.array(cells, dtype=_TYPES[space.kind])
        return {
            name: options[spec["options"].index(cell)] if options else _TYPES[kind](cell)
            for (name, kind, options), spec, cell in zip(space.variables, self.variables, cells, strict=True)
        }


def _variable(spec: dict[str, Any]) -> Variable:
    if spec["kind"] == "choice":
        return Choice(options=spec["options"])
    if spec["kind"] == "binary":
        return Binary()
    return (Real if spec["kind"] == "real" else Integer)(bounds=spec["bounds"])
