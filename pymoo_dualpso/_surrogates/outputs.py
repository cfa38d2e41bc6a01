"""Rising maps of a function's values, after which it may be easier to model."""

from dataclasses import dataclass, replace

import numpy as np

_GAPS = 10.0 ** np.array([-4, -3, -2, -1, 0])  # Between a logarithm's pole and the nearest value, in usual distances.
_LARGEST_EXPONENT = 150
_NEARLY_ONE = 1 - 1e-9


@dataclass(frozen=True)
class Output:
    """`kind` is one of:

    - "plain";
    - "above" or "below": the logarithm of the distance from `origin`, with all values on that side of it, by `size`;
    - "asinh": linear within `size` of `origin`, and logarithmic beyond;
    - "squash": likewise linear, and bounded beyond, for a function with poles.
    """

    kind: str = "plain"
    origin: float = 0.0
    size: float = 1.0

    @property
    def side(self) -> int:
        return {"above": 1, "below": -1}.get(self.kind, 0)

    def forward(self, y: np.ndarray) -> np.ndarray:
        t = (y - self.origin) / self.size
        if self.side:
            return self.side * np.log(np.maximum(self.side * t, 1e-12))
        if self.kind == "squash":
            return t / (1 + np.abs(t))
        return np.arcsinh(t) if self.kind == "asinh" else t

    def backward(self, z: np.ndarray) -> np.ndarray:
        if self.kind == "squash":
            z = z.clip(-_NEARLY_ONE, _NEARLY_ONE)
            z = z / (1 - np.abs(z))
        elif self.kind != "plain":
            z = z.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
            z = self.side * np.exp(self.side * z) if self.side else np.sinh(z)
        return self.origin + self.size * z

    def covering(self, y: np.ndarray) -> "Output":
        """The map, with its pole moved back if new values have passed it."""
        nearest = (self.side * y).min()
        if self.side and nearest <= self.side * self.origin:
            return replace(self, origin=self.side * (nearest - self.size))
        return self


def usual_size(y: np.ndarray) -> float:
    """The median size of the values that are not zero."""
    return float(np.median(np.abs(y[y != 0]))) if y.any() else 1.0


def candidates(y: np.ndarray, *, is_constraint: bool) -> list[Output]:
    """The maps to try. Those of a constraint cover zero, and resolve the values near it."""
    middle = 0.0 if is_constraint else float(np.median(y))
    size = usual_size(y - middle)
    maps = [Output("plain", middle, size)]
    if is_constraint:
        maps += [Output("asinh", 0.0, size / 10), Output("asinh", 0.0, size), Output("squash", 0.0, size)]
    for kind, side in (("above", 1), ("below", -1)):
        nearest = float((side * y).min())
        reach = usual_size(side * y - nearest)
        edge = min(nearest, 0.0) if is_constraint else nearest
        poles = [edge - gap * reach for gap in _GAPS]
        # Stresses and costs are positive, and a constraint is often a ratio minus one.
        poles += [pole for pole in ([-1.0] if is_constraint else [0.0]) if pole < edge]
        maps += [Output(kind, side * pole, edge - pole) for pole in poles if pole < edge]
    return maps


def neighbours(output: Output, factor: float) -> list[Output]:
    """Logarithms whose poles are up to `factor` times nearer to the values, or further from them."""
    edge = output.origin + output.side * output.size
    gaps = output.size * factor ** np.linspace(-1, 1, 9)
    return [replace(output, origin=edge - output.side * gap, size=gap) for gap in gaps.tolist()]
