"""Navier–Stokes on a body-fitted NGSolve mesh that is deformed with its walls, for the peers that need one."""

from collections.abc import Callable

import ngsolve as ng
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The weight of the new value, and those of the old ones in the difference and in the extrapolation.
BDF: dict[int, tuple[float, list[float], list[float]]] = {
    1: (1, [1], [1]),
    2: (1.5, [2, -0.5], [2, -1]),
    3: (11 / 6, [3, -1.5, 1 / 3], [3, -3, 1]),
}


def numbers(function: ng.GridFunction) -> Array:
    """A view of its coefficients."""
    view: Array = function.vec.FV().NumPy()
    return view


def combined(weights: list[float], past: list[Array]) -> Array:
    return np.tensordot(weights, past[: len(weights)], 1)


def weights_of_step(count: int) -> tuple[float, list[float], list[float]]:
    """For the step with this number, from 1. The state before a sudden start is kept out of the higher differences."""
    return BDF[min(3, max(1, count - 1))]


class Extension:
    """Takes a displacement of the walls into the mesh at rest. Small elements are stiff, and so keep their shape."""

    def __init__(self, mesh: ng.Mesh, order: int, walls: str, sides: str, axis: str = "") -> None:
        self.space = ng.VectorH1(
            mesh, order=order, dirichletx=f"{walls}|{sides}|{axis}".rstrip("|"), dirichlety=f"{walls}|{sides}"
        )
        self.walls = mesh.Boundaries(walls)
        u, v = self.space.TnT()
        strain = ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v))) + ng.div(u) * ng.div(v)
        self.matrix = ng.BilinearForm(strain / ng.specialcf.mesh_size**2 * ng.dx).Assemble().mat
        self.inverse = self.matrix.Inverse(self.space.FreeDofs(), inverse="sparsecholesky")

    def on_walls(self, field: ng.CF) -> Array:
        """Of the place at rest. The mesh must not be deformed."""
        function = ng.GridFunction(self.space)
        function.Set(field, definedon=self.walls)
        return numbers(function).copy()

    def __call__(self, on_walls: Array) -> Array:
        function = ng.GridFunction(self.space)
        numbers(function)[:] = on_walls
        function.vec.data -= self.inverse * (self.matrix * function.vec).Evaluate()
        return numbers(function).copy()


def derivative(function: Callable[[float], Array], step: float = 1e-5) -> Array:
    """At zero."""
    return (function(step) - function(-step)) / (2 * step)
