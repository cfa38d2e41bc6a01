"""`LogReal` and `Ordered`, two kinds of variables that pymoo lacks."""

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
    """A choice in which neighbouring options are alike, as in a catalogue: ``Ordered(options=[2, 5, 20])``."""

    dualpso_kind = "ordered"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.options is None or len(self.options) == 0:
            raise ValueError("an Ordered needs its options, as in Ordered(options=[2, 5, 20])")


def as_pymoos(variable: Variable) -> Variable:
    """Convert a `LogReal` or an `Ordered` to a plain `Real` or `Choice` that remembers its kind.

    This is needed because pymoo looks up its mixed-variable operators by a variable's exact type. Any other variable is
    returned unchanged.
    """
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
