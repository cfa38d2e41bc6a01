"""Increasing transformations of a function's values, such as a logarithm, that may make it easier to model."""

from dataclasses import dataclass, replace

import numpy as np

# The gaps to try between a logarithm's pole and the nearest value, relative to the values' usual distance from that
# value.
_GAPS = 10.0 ** np.array([-4, -3, -2, -1, 0])
_LARGEST_EXPONENT = 150
_NEARLY_ONE = 1 - 1e-9


@dataclass(frozen=True)
class Transform:
    """A transformation of a function's values. It subtracts `origin`, divides by `size`, and then applies its `kind`:

    - "plain": nothing more;
    - "above" or "below": a logarithm with its pole at `origin`, for values that all lie on that side of the pole;
    - "asinh": linear within `size` of `origin`, and logarithmic beyond;
    - "squash": linear near `origin`, and bounded far from it, for a function with poles.
    """

    kind: str = "plain"
    origin: float = 0.0
    size: float = 1.0

    @property
    def side(self) -> int:
        """1 for a logarithm of values above its pole, -1 for one of values below its pole, and 0 for other kinds."""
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

    def deviation(self, z: np.ndarray, deviation: np.ndarray) -> np.ndarray:
        """Convert the standard `deviation` of the transformed values `z` to the function's own units."""
        return (self.backward(z + deviation) - self.backward(z - deviation)) / 2

    def covering(self, y: np.ndarray) -> "Transform":
        """Return this transformation, with a logarithm's pole moved back if any of the values `y` have reached it."""
        nearest = (self.side * y).min()
        if self.side and nearest <= self.side * self.origin:
            return replace(self, origin=self.side * (nearest - self.size))
        return self


def usual_size(y: np.ndarray) -> float:
    """Return the median absolute value of the nonzero entries of `y`, or 1 if there are none."""
    return float(np.median(np.abs(y[y != 0]))) if y.any() else 1.0


def candidates(y: np.ndarray, *, is_constraint: bool) -> list[Transform]:
    """Return the transformations to try on the values `y`, with the plain one first.

    A constraint's limit is zero, so its transformations are defined at zero and resolve the values near zero.
    """
    middle = 0.0 if is_constraint else float(np.median(y))
    size = usual_size(y - middle)
    transforms = [Transform("plain", middle, size)]
    if is_constraint:
        transforms += [
            Transform("asinh", 0.0, size / 10),
            Transform("asinh", 0.0, size),
            Transform("squash", 0.0, size),
        ]
    for kind, side in (("above", 1), ("below", -1)):
        nearest = float((side * y).min())
        reach = usual_size(side * y - nearest)
        edge = min(nearest, 0.0) if is_constraint else nearest
        poles = [edge - gap * reach for gap in _GAPS]
        # Also try a natural pole: 0 for a positive cost or stress, and -1 for a constraint written as ratio - 1.
        poles += [pole for pole in ([-1.0] if is_constraint else [0.0]) if pole < edge]
        transforms += [Transform(kind, side * pole, edge - pole) for pole in poles if pole < edge]
    return transforms


def neighbours(transform: Transform, factor: float) -> list[Transform]:
    """Return variants of the logarithm `transform`, with poles up to `factor` times nearer to the values or further."""
    edge = transform.origin + transform.side * transform.size
    gaps = transform.size * factor ** np.linspace(-1, 1, 9)
    return [replace(transform, origin=edge - transform.side * gap, size=gap) for gap in gaps.tolist()]
