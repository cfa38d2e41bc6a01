"""`predict`: what an untried design would do, with an interval for each output."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._base.words import counted, unused
from .._campaign.journal.translator import Translator
from .._campaign.tables.rows import Reader
from .._optimiser.interface import Models
from .source import Source

_DRAWS = 200  # Of each surrogate, for each design.
_INTERVAL = (0.05, 0.5, 0.95)
_AT_ONCE = 100  # Designs whose draws are held in memory together.


class Predictor:
    """Forecasts designs with surrogates of the `source`, which are fitted when they are first needed."""

    def __init__(self, source: Source) -> None:
        self.source, self.results = source, source.results()
        self.space = self.results.space

    def predict(self, designs: Any) -> list[dict[str, float]]:
        """Return each design's outputs with their 90% intervals, and its chance to be feasible."""
        X = self._points(designs)
        if len(X) and (n_outside := int(self.space.is_outside(X).sum())):
            warnings.warn(
                f"Outside the bounds: {counted(n_outside, 'design')}. Do not rely on the predictions there.",
                stacklevel=3,
            )
        return [row for start in range(0, len(X), _AT_ONCE) for row in self._predict(X[start : start + _AT_ONCE])]

    @cached_property
    def _models(self) -> Models:
        return Models(self.results, with_uncertainty=True)

    def _predict(self, X: np.ndarray) -> list[dict[str, float]]:
        problem, training = self.source.problem, self.results.training
        normals = np.tile(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), (training.Y.shape[1], 1))
        outputs, fails = self._models.draw(self.space.encode(X), np.random.default_rng(0).permuted(normals, axis=1).T)
        outputs |= {name: values[None] for name, values in self.source.free_outputs(X).items()}
        is_feasible = ~fails
        for place, limit in enumerate(self.results.sources[problem.n_obj :]):
            excess = limit.sign * (outputs[limit.output] - limit.offset) / limit.unit
            is_feasible &= excess <= 0 if place < training.n_ieq else np.abs(excess) <= training.tolerance
        columns: dict[str, np.ndarray] = {}
        names = [name for name in outputs if name in self.results.places or name in self.source.formulas]
        for name in names:
            low, middle, high = np.quantile(outputs[name], _INTERVAL, axis=0)
            if name in self.results.places:
                middle = self.results.within_reason(name, middle, low, high)
            columns |= {name: middle, unused(f"{name}_low", names): low, unused(f"{name}_high", names): high}
        columns[unused("feasible", names)] = is_feasible.mean(axis=0)
        return [{name: float(values[row]) for name, values in columns.items()} for row in range(len(X))]

    def _points(self, designs: Any) -> np.ndarray:
        """Read designs from whatever `record` takes, or from an array with a row for each design."""
        description = self.source.description
        if isinstance(designs, np.ndarray | list | tuple) and len(designs) and not isinstance(designs[0], Mapping):
            table = np.atleast_2d(np.array(designs, dtype=object))
            if table.ndim != 2 or table.shape[1] != len(description.names):
                raise ValueError(f"each design needs {len(description.names)} values, got the shape {table.shape}")
            designs = [dict(zip(description.names, row, strict=True)) for row in table]
        rows = Reader(designs, Translator.of(self.source.problem, self.source.space)).designs()
        return np.array([description.point(design, self.space) for design in rows])
