"""A design problem with a real simulator behind it. This module needs scikit-fem."""

from typing import Any

import numpy as np
import skfem
from pymoo.core.problem import ElementwiseProblem
from scipy.sparse.linalg import eigsh
from skfem.helpers import dot, sym_grad, trace
from skfem.models.elasticity import linear_elasticity

_LOAD = 20e3  # N
DENSITY = 7850  # kg/m^3
_LAMBDA, _MU = 69.2e9, 80.8e9  # Lamé's constants of steel in plane stress, in Pa.


class Bracket(ElementwiseProblem):
    """Mass against deflection of a steel bracket that is clamped at a wall, and loaded at its tip.

    The variables are its depths at seven stations and its thickness, all in metres. Its stress, its first natural
    frequency and its slenderness are limited. Each evaluation is a finite-element analysis.
    """

    def __init__(self) -> None:
        lower, upper = np.append(np.full(7, 0.02), 0.004), np.append(np.full(7, 0.4), 0.03)
        super().__init__(n_var=8, n_obj=2, n_ieq_constr=3, xl=lower, xu=upper)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        depths, thickness = x[:-1], x[-1]
        deflection, stress, frequency = analysed(depths, thickness, cells=(12, 3))
        out["F"] = [DENSITY * thickness * (depths[1:] + depths[:-1]).mean() / 2, deflection]
        out["G"] = [stress - 120e6, 250 - frequency, depths.max() / thickness - 30]


def analysed(depths: np.ndarray, thickness: float, cells: tuple[int, int]) -> tuple[float, float, float]:
    """Return the deflection of the tip, the largest von Mises stress, and the first natural frequency, in SI units.

    The bracket is a metre long. Its top edge is level, and its depth changes linearly between the evenly spaced
    `depths`. `cells` counts the mesh's cells along the length and along the depth. The campaign's notebook calls this.
    """
    stations = np.linspace(0, 1, len(depths))
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 1, cells[0] + 1), np.linspace(-1, 0, cells[1] + 1))
    mesh = mesh.morphed(None, lambda p: p[1] * np.interp(p[0], stations, depths))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()))
    stiffness = thickness * linear_elasticity(_LAMBDA, _MU).assemble(basis)
    inertia = thickness * DENSITY * skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(basis)
    wall = basis.get_dofs(lambda p: np.isclose(p[0], 0))
    tip = basis.get_dofs(lambda p: np.isclose(p[0], 1)).all("u^2")

    force = basis.zeros()
    force[tip] = -_LOAD / len(tip)
    displacement = skfem.solve(*skfem.condense(stiffness, force, D=wall))
    strain = sym_grad(basis.interpolate(displacement))
    along, across = (2 * _MU * strain[i, i] + _LAMBDA * trace(strain) for i in (0, 1))
    von_mises = np.sqrt(along**2 - along * across + across**2 + 3 * (2 * _MU * strain[0, 1]) ** 2)

    K, M = skfem.condense(stiffness, inertia, D=wall, expand=False)
    eigenvalue = eigsh(K, 1, M, sigma=0, v0=np.ones(K.shape[0]))[0][0]
    return -displacement[tip].mean(), von_mises.max(), np.sqrt(eigenvalue) / (2 * np.pi)
