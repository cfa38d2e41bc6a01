"""`NamedProblem`, a pymoo problem that is stated with the user's own names for its variables and outputs."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from .._base.geometry.space import place_of
from .._base.words import listed, suggestion
from .as_given import evaluate_as_given
from .question import TOLERANCE, Question, as_number, free_name
from .variables import as_pymoos

# If the simulator returns outputs that have the names of formulas, their values are kept under this key.
OVERRULED = "dualpso_overruled"
# An error about a missing or invalid output carries all of the simulator's outputs in the attribute of this name.
RETURNED = "dualpso_returned"


class UnknownName(KeyError):
    """Raised for the name of a variable or an output that does not exist."""

    def __str__(self) -> str:
        return str(self.args[0])


class _Design(dict):
    """A design's variables by name. Looking up an unknown name raises an error that suggests the right one."""

    def __missing__(self, name: object) -> object:
        raise UnknownName(f"there is no variable {name!r}{suggestion(name, self) or f'; they are {listed(self)}'}")

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


class NamedProblem(Problem):
    """A problem whose variables, objectives and limits have names.

    The result has every output under its name and with its original sign, as in ``res.opt.get("volume")``. `res.F` has
    the minimised outputs, and then the maximised ones with their sign changed.

    Parameters
    ----------
    simulate
        A function that takes a dict of the variables, and returns a dict of outputs. In a campaign, a parameter named
        `evaluation` gets the evaluation's number. Leave the function out if results come only through `record`.
    vars
        The variables by name: pymoo's `Real`, `Integer`, `Binary` and `Choice`, or `LogReal` and `Ordered`.
    formulas
        Outputs that cost nothing, as functions of the variables. A design that breaks a limit on one is not simulated.
    minimize, maximize
        The objectives: names of outputs, formulas or numeric variables.
    limits
        A dict from the name of an output, a formula or a numeric variable to its (lower, upper) limit. Either end may
        be None. Equal ends make an equality, which is met within 0.0001, or within 0.01% of a target below 1.
    **kwargs
        The options of pymoo's `Problem`, such as `elementwise_runner`.

    Examples
    --------
    >>> problem = NamedProblem(
    ...     lambda x: {"area": x["side"] ** 2},
    ...     vars={"side": Real(bounds=(1, 5))},
    ...     minimize=["side"],
    ...     maximize=["area"],
    ...     limits={"area": (None, 10)},
    ... )
    >>> problem.evaluate({"side": 3})
    (array([ 3., -9.]), array([-1.]))
    """

    def __init__(
        self,
        simulate: Callable[..., Mapping[str, object]] | None = None,
        *,
        vars: Mapping[str, Variable],
        formulas: Mapping[str, Callable[[dict[str, Any]], float]] | None = None,
        minimize: str | Iterable[str] = (),
        maximize: str | Iterable[str] = (),
        limits: Mapping[str, tuple[float | None, float | None]] | None = None,
        **kwargs: Any,
    ) -> None:
        self.simulate = simulate
        self.formulas = dict(formulas or {})
        self.question = question = Question.checked(minimize, maximize, {} if limits is None else limits)
        self._check(vars, kwargs)
        self.objective_names = [column.label for column in question.objectives]
        self.constraint_names = [column.label for column in question.inequalities + question.equalities]
        super().__init__(
            vars={name: as_pymoos(variable) for name, variable in vars.items()},
            n_obj=len(question.objectives),
            n_ieq_constr=len(question.inequalities),
            n_eq_constr=len(question.equalities),
            **{"requires_kwargs": True, **kwargs},
        )

    def _check(self, variables: Mapping[str, Variable], keywords: Mapping[str, object]) -> None:
        known = [*inspect.signature(NamedProblem).parameters, *inspect.signature(Problem).parameters]
        for keyword in keywords.keys() - set(known):
            raise TypeError(f"NamedProblem has no option {keyword!r}{suggestion(keyword, known)}")
        if not (self.simulate is None or callable(self.simulate)):
            raise TypeError(f"simulate must be a function or None, got {self.simulate!r}")
        if not isinstance(variables, Mapping) or not variables:
            raise TypeError(f"vars must be a dict such as {{'radius': Real(bounds=(1, 2))}}, got {variables!r}")
        for name, variable in variables.items():
            if not (isinstance(name, str) and isinstance(variable, Real | Integer | Binary | Choice)):
                raise TypeError(
                    f"vars must map names to variables such as Real(bounds=(1, 2)), got {name!r}: {variable!r}"
                )
        for name, formula in self.formulas.items():
            if not callable(formula):
                raise TypeError(f"the formula {name!r} must be a function of the variables, got {formula!r}")
            if name in variables:
                raise ValueError(f"{name!r} is the name of a variable and of a formula")
        for name in [*self.question.outputs, *self.formulas]:
            if name not in variables and free_name(name) != name:
                raise ValueError(f"pymoo uses the name {name!r} on its results: call that output {free_name(name)!r}")

    @property
    def simulated_outputs(self) -> list[str]:
        """The outputs in the question that only a simulation gives."""
        return [name for name in self.question.outputs if not self._is_free(name)]

    @property
    def free_columns(self) -> list[int]:
        """The indices of the columns that are known without a simulation, counting through F, G and H in turn."""
        return [i for i, column in enumerate(self.question.columns) if self._is_free(column.output)]

    def free_values(self, X: Iterable[Mapping[str, Any]]) -> np.ndarray:
        """Return the values of the `free_columns`, with one row for each design."""
        columns = [self.question.columns[i] for i in self.free_columns]
        table = [[column.value(outputs) for column in columns] for outputs in map(self.free_outputs, X)]
        return np.array(table, dtype=float).reshape(len(table), len(columns))

    def free_outputs(self, x: Mapping[str, Any]) -> dict[str, float]:
        """Return a design's formulas, and the variables that the question names. An undefined formula gives NaN."""
        design = _Design(x)
        outputs = {name: as_number(design[name]) for name in self.question.outputs if name in self.vars}
        for name, formula in self.formulas.items():
            try:
                value = formula(design)
            except (ArithmeticError, ValueError):
                value = math.nan
            except UnknownName as error:
                raise UnknownName(
                    f"the formula {name!r} has failed, because {error}. A formula sees only the variables. To use an "
                    f"output or another formula, compute {name!r} in simulate, or record it as a column of results"
                ) from None
            outputs[name] = value if type(value) is float else _number(f"the formula {name!r}", value)
        return outputs

    def breaks_a_formula(self, X: Iterable[Mapping[str, Any]]) -> np.ndarray:
        """Return a mask with a row for each design and a column for each of the `free_columns`.

        An element is True if the value is undefined or breaks a limit, whether on a formula or on a variable.
        """
        values, columns = self.free_values(X), np.array(self.free_columns)
        is_equality = columns >= self.n_obj + self.n_ieq_constr
        excess = np.where(is_equality, np.abs(values) - TOLERANCE, values)
        return np.isnan(values) | ((excess > 0) & (columns >= self.n_obj))

    def allows(self, X: Iterable[Mapping[str, Any]]) -> np.ndarray:
        """Return a mask of the designs whose `free_columns` are all defined and within their limits."""
        return self.breaks_a_formula(X).sum(axis=1) == 0

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        """Evaluate one design, given as a dict, or a sequence of designs. The other arguments are as in pymoo."""
        if not isinstance(X, Mapping):
            return evaluate_as_given(super().evaluate, X, *args, **kwargs)
        found = evaluate_as_given(super().evaluate, [X], *args, **kwargs)
        if isinstance(found, dict):
            return {key: rows[0] for key, rows in found.items()}
        return tuple(rows[0] for rows in found) if isinstance(found, tuple) else found[0]

    def _evaluate(self, X: Any, out: dict, *args: Any, **kwargs: Any) -> None:
        designs = [self._as_declared(x) for x in X]
        is_forbidden = ~self.allows(designs)
        allowed = [x for x, skip in zip(designs, is_forbidden, strict=True) if not skip]
        run = self._simulated if kwargs.get("algorithm") is None else self._simulated_in_a_search
        simulated = iter(self.elementwise_runner(partial(run, number=kwargs.get("evaluation")), allowed))
        measured: list[dict[str, object]] = [{} if skip else next(simulated) for skip in is_forbidden]
        rows = [outputs | self.free_outputs(x) for x, outputs in zip(designs, measured, strict=True)]

        table = np.array([self.question.values(row) for row in rows])
        # pymoo's own algorithms cannot rank NaN. So a design that was skipped for breaking a limit gets infinity for
        # its unknown objectives and 0 for its unknown constraints, and is ranked by the known violation.
        G, H = np.hsplit(table[:, self.n_obj :], [self.n_ieq_constr])
        is_violating = (G > 0).any(axis=1) | (np.abs(H) > TOLERANCE).any(axis=1)
        unknown = np.where(np.arange(table.shape[1]) < self.n_obj, np.inf, 0)
        table = np.where(np.isnan(table) & is_forbidden[:, None] & is_violating[:, None], unknown, table)
        out["F"], out["G"], out["H"] = np.hsplit(table, [self.n_obj, self.n_obj + self.n_ieq_constr])
        for name in dict.fromkeys(name for row in rows for name in row if name not in self.vars):
            out[name] = _stacked([row.get(name, math.nan) for row in rows])
        overruled = [{name: outputs[name] for name in self.formulas if name in outputs} for outputs in measured]
        if any(overruled):
            out[OVERRULED] = _stacked(overruled)

    def _as_declared(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """Return the design with each value in its declared type, because pymoo's operators produce NumPy's types."""
        design = {}
        for name, variable in self.vars.items():
            if name not in x:
                raise UnknownName(f"the design lacks the variable {name!r}; it has {listed(x)}")
            if not isinstance(variable, Choice):
                design[name] = round(x[name]) if isinstance(variable, Integer) else variable.vtype(x[name])
            elif (place := place_of(x[name], options := list(variable.options))) >= 0:
                design[name] = options[place]
            else:
                raise ValueError(f"variable {name!r} is {x[name]!r}, which is not among its options {options!r}")
        return design

    def _simulated_in_a_search(self, x: dict[str, Any], number: int | None) -> dict[str, object]:
        """Run the simulator. If it is undefined on a bound, as ``log(0)`` is, only this one evaluation fails."""
        try:
            return self._simulated(x, number)
        except (ArithmeticError, ValueError, IndexError) as error:
            reals = {name: variable.bounds for name, variable in self.vars.items() if isinstance(variable, Real)}
            on_a_bound = [name for name, (low, high) in reals.items() if low < high and x[name] in (low, high)]
            if not on_a_bound:
                raise
            warnings.warn(
                f"simulate has raised {error!r} with {listed(on_a_bound)} exactly on a bound, and the evaluation "
                "counts as failed. If the simulator is undefined there, move that bound inward.",
                stacklevel=1,
            )
            return {}

    def _simulated(self, x: dict[str, Any], number: int | None) -> dict[str, object]:
        """Run the simulator on one design, and return its outputs. Each output in the question must be one number."""
        needed = self.simulated_outputs
        if self.simulate is None:
            if needed:
                raise TypeError("this NamedProblem has no simulate function: use it with suggest and record")
            return {}
        outputs = self.simulate(_Design(x), **{"evaluation": number} if _takes_the_number(self.simulate) else {})
        if not hasattr(outputs, "keys"):
            raise TypeError(f"simulate must return a dict of outputs, got {outputs!r:.80}")
        given = dict(outputs)
        outputs = _under_free_names(given, x)
        try:
            for name in needed:
                if name not in given:
                    hint = suggestion(name, [*given, *self.formulas, *self.vars]) or f"; it returned {listed(given)}"
                    raise UnknownName(f"simulate returned no output {name!r}{hint}")
                outputs[name] = _number(f"the output {name!r}", given[name])
        except (UnknownName, TypeError) as error:
            setattr(error, RETURNED, outputs)
            raise
        return outputs

    def _is_free(self, name: str) -> bool:
        """Whether the name belongs to a formula or a variable, whose value is known without a simulation."""
        return name in self.formulas or name in self.vars


def named(problem: Problem) -> NamedProblem | None:
    """Return the problem if it is a `NamedProblem`, and otherwise None."""
    return problem if isinstance(problem, NamedProblem) else None


def _under_free_names(given: Mapping[Any, object], x: Mapping[str, Any]) -> dict[str, object]:
    """Return the outputs, with underscores added to each name that pymoo or a variable already uses.

    An output that only repeats the name and the value of a variable is left out.
    """
    outputs: dict[str, object] = {}
    for key, value in given.items():
        name = str(key)
        if name in x and place_of(value, [x[name]]) == 0:
            continue
        while free_name(name) != name or name in x or name in outputs or (name != key and name in given):
            name += "_"
        outputs[name] = value
    return outputs


def _takes_the_number(simulate: Callable[..., object] | None) -> bool:
    """Whether `simulate` has a parameter named `evaluation`, which receives the evaluation's number."""
    try:
        return simulate is not None and "evaluation" in inspect.signature(simulate).parameters
    except ValueError:  # A compiled function may have no signature.
        return False


def _number(what: str, value: Any) -> float:
    try:
        return math.nan if value is None else float(np.asarray(value).item())
    except (TypeError, ValueError):
        raise TypeError(f"{what} must be one number, got {value!r:.80}") from None


def _stacked(values: list[Any]) -> np.ndarray:
    """Return an array with one entry for each design. Values that do not fit a numeric array are kept as objects."""
    values = [math.nan if value is None else value for value in values]
    is_numeric = all(
        isinstance(value, int | float | np.number | np.bool_) or type(value) is np.ndarray for value in values
    )
    # A float cannot hold every digit of an integer beyond 2**53.
    is_long = any(isinstance(value, int | np.integer) and abs(int(value)) > 2**53 for value in values)
    if is_numeric and not is_long and len({np.shape(value) for value in values}) == 1:
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))
