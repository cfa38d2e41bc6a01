"""Two more kinds of variables, beside pymoo's."""

from functools import partial
from typing import Any

import numpy as np
from pymoo.core.variable import Choice, Real, Variable


class LogReal(Real):
    """A positive real variable that is sampled and searched by decades, as in ``LogReal(bounds=(0.1, 100))``."""

    dualpso_kind = "log"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if None in self.bounds or not 0 < self.lb <= self.ub:
            raise ValueError(f"a LogReal needs bounds above 0, the lower one first, got bounds={self.bounds!r}")

    def _sample(self, n: int, random_state: Any = None) -> np.ndarray:
        return _by_decades(self, n, random_state)


class Ordered(Choice):
    """A catalogue, as in ``Ordered(options=[2, 5, 20])``: options that are neighbours in the list are alike."""

    dualpso_kind = "ordered"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.options is None or len(self.options) == 0:
            raise ValueError("an Ordered needs its options, as in Ordered(options=[2, 5, 20])")


def as_pymoos(variable: Variable) -> Variable:
    """The same variable, of exactly one of pymoo's types: its mixed-variable operators are looked up by type."""
    if not isinstance(variable, LogReal | Ordered):
        return variable
    plain = Real() if isinstance(variable, LogReal) else Choice()
    vars(plain).update(vars(variable), dualpso_kind=variable.dualpso_kind)
    if isinstance(variable, LogReal):
        plain._sample = partial(_by_decades, plain)
    return plain


def _by_decades(variable: Real, n: int, random_state: Any = None) -> np.ndarray:
    draw = (random_state or np.random).uniform  # Before 0.6.1.6, pymoo passes no generator.
    return np.exp(draw(*np.log(variable.bounds), size=n)).clip(*variable.bounds)
