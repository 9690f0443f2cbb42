"""The cases `flapping-foil`, `fish` and `hinged-plates` on body-fitted NGSolve meshes. Prints one JSON line.

A body's material point is at X(q, t), with the free coordinates q. Each step solves for the flow once with the rates
at zero and once for each rate, and adds those up so that d'Alembert's equations hold. Only the mesh is predicted.
"""

import argparse
import json
import time
from dataclasses import dataclass, field
from itertools import pairwise
from math import pi
from typing import Any

import ngsolve as ng
import numpy as np
from moving_mesh import Array, Extension, combined, derivative, numbers, weights_of_step
from netgen import occ


def turned(angle: float, x: Any, y: Any) -> tuple[Any, Any]:
    return np.cos(angle) * x - np.sin(angle) * y, np.sin(angle) * x + np.cos(angle) * y


def box(x: tuple[float, float], y: tuple[float, float], size: float) -> Any:
    face = occ.MoveTo(x[0], y[0]).Rectangle(x[1] - x[0], y[1] - y[0]).Face()
    face.maxh = size
    return face


def meshed(outer: Any, inner: list[Any], solid: Any = None, edges: tuple[Any, ...] = ()) -> Any:
    """Of boxes within one another, less a solid or with walls of no thickness."""
    outer.edges.name = "sides"
    outer.edges.Max(occ.X).name = "right"
    outer.edges.Min(occ.X).name = "left"
    parts = [face - within for face, within in pairwise([outer, *inner])]
    parts.append(inner[-1] - solid if solid else inner[-1])
    return ng.Mesh(occ.OCCGeometry(occ.Glue([*parts, *edges]), dim=2).GenerateMesh(maxh=1, grading=0.4))


def outline(upper: list[tuple[float, float]], size: float) -> Any:
    """A face that is symmetric about y = 0, from its upper side's points from the nose to the tail."""
    points = [*upper[::-1], *((x, -y) for x, y in upper[1:])]
    face = occ.Face(occ.Wire([occ.SplineInterpolation([occ.Pnt(x, y, 0) for x, y in points])]))
    face.edges.name, face.edges.maxh, face.vertices.maxh = "wall", size, size / 8
    return face


@dataclass
class Swimmer:
    viscosity: float
    end: float
    stream: float
    # The sides with a given velocity. The others are open.
    given: str
    stiffness: list[float] = field(default_factory=list)
    # Rows of x, y and mass.
    material: Array = field(default_factory=lambda: np.zeros((3, 0)))
    is_thin: bool = False

    def mesh(self, size: float) -> Any:
        raise NotImplementedError

    def place(self, q: Array, t: float, x: Any, y: Any) -> tuple[Any, Any]:
        """X, for arrays or for NGSolve's coordinates."""
        raise NotImplementedError

    def travel(self, q: Array) -> Array:
        """Of the box, if that follows the body."""
        return np.zeros(2)

    def results(self, times: Array, places: Array, forces: Array) -> dict[str, float]:
        raise NotImplementedError


class Foil(Swimmer):
    FREQUENCY = 0.6

    def __init__(self) -> None:
        super().__init__(viscosity=0.005, end=4, stream=1, given="left|sides")

    def mesh(self, size: float) -> Any:
        x = np.linspace(0, 1, 81) ** 2
        half = 0.2969 * np.sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4
        half[-1] = 0
        foil = outline(list(zip(x - 1 / 3, half, strict=True)), size)
        inner = [box((-0.7, 3.5), (-0.8, 0.8), 4 * size), box((-0.45, 1), (-0.3, 0.3), 2 * size)]
        return meshed(box((-1.5, 4.5), (-1.5, 1.5), 8 * size), inner, foil)

    def place(self, q: Array, t: float, x: Any, y: Any) -> tuple[Any, Any]:
        phase = 2 * pi * self.FREQUENCY * t
        across, up = turned(-0.35 * np.cos(phase), x, y)
        return across, up + 0.25 * np.sin(phase)

    def results(self, times: Array, places: Array, forces: Array) -> dict[str, float]:
        period = np.linspace(self.end - 1 / self.FREQUENCY, self.end, 2001)
        thrust = -np.interp(period, times, forces)
        return {"mean_thrust": float(np.mean(thrust[1:] + thrust[:-1]) / 2)}


class Fish(Swimmer):
    def __init__(self) -> None:
        (roots, along), (shares, across) = (np.polynomial.legendre.leggauss(count) for count in (40, 2))
        root = (1 + roots) / 2
        half = self.half_width(root**2)
        material = [np.outer(root**2, [1, 1]), np.outer(half, shares), np.outer(along * root * half, across)]
        super().__init__(0.002, 3, 0, "left", [0, 0, 0], np.reshape(material, (3, -1)))

    @staticmethod
    def half_width(s: Array) -> Array:
        return 0.16 * np.sqrt(s) * (1 - s)

    def mesh(self, size: float) -> Any:
        x = np.linspace(0, 1, 81) ** 2
        fish = outline(list(zip(x, self.half_width(x), strict=True)), size / 2)
        inner = [box((-0.3, 2), (-0.6, 0.6), 3 * size), box((-0.1, 1.2), (-0.2, 0.2), size)]
        return meshed(box((-4, 6), (-4, 4), 1), inner, fish)

    def place(self, q: Array, t: float, x: Any, y: Any) -> tuple[Any, Any]:
        sin = np.sin if isinstance(x, np.ndarray) else ng.sin
        growth = float(np.sin(pi / 2 * np.clip(t, 0, 1)) ** 2)
        across, up = turned(q[2], x, y + growth * (0.02 + 0.08 * x * x) * sin(2 * pi * (x - t)))
        return across + q[0], up + q[1]

    def travel(self, q: Array) -> Array:
        return q[:2]

    def results(self, times: Array, places: Array, forces: Array) -> dict[str, float]:
        return {"speed": float(np.interp(self.end - 1, times, places[:, 0]) - places[-1, 0])}


class Plates(Swimmer):
    """Each coordinate is a plate's angle to the one before."""

    LENGTH = 0.4

    def __init__(self) -> None:
        shares, weights = np.polynomial.legendre.leggauss(2)
        x = np.add.outer(range(3), (1 + shares) / 2).ravel() * self.LENGTH
        material = np.array([x, 0 * x, np.tile(0.1 * weights / 2, 3)])
        super().__init__(0.01, 4, 1, "left", [0.2] * 3, material, is_thin=True)

    def mesh(self, size: float) -> Any:
        ends = [occ.Pnt(k * self.LENGTH, 0, 0) for k in range(4)]
        plates = tuple(occ.Segment(*pair) for pair in pairwise(ends))
        for plate in plates:
            plate.name, plate.maxh, plate.vertices.maxh = "wall", size, size / 3
        plates[0].vertices.Min(occ.X).maxh = plates[2].vertices.Max(occ.X).maxh = size / 40
        inner = [box((-0.5, 3), (-0.8, 0.8), 4 * size), box((-0.15, 1.4), (-0.2, 0.2), 2 * size)]
        return meshed(box((-2, 4), (-2, 2), 10 * size), inner, edges=plates)

    def place(self, q: Array, t: float, x: Any, y: Any) -> tuple[Any, Any]:
        across, up = 0 * x, 0 * x + 0.1 * (1 - np.cos(pi * t))
        for k, angle in enumerate(np.cumsum(q)):
            start = x - k * self.LENGTH
            if isinstance(x, np.ndarray):
                part = np.clip(start, 0, self.LENGTH)
            else:
                part = ng.IfPos(start, ng.IfPos(start - self.LENGTH, self.LENGTH, start), 0)
            across, up = across + np.cos(angle) * part, up + np.sin(angle) * part
        return across, up

    def results(self, times: Array, places: Array, forces: Array) -> dict[str, float]:
        tip = np.array([3 * self.LENGTH])
        tail = [self.place(q, t, tip, 0 * tip)[1][0] for t, q in zip(times, places, strict=True) if t >= 2]
        return {"sweep": float(np.ptp(tail))}


class Fluid:
    def __init__(self, body: Swimmer, size: float, order: int) -> None:
        self.body, self.mesh = body, body.mesh(size)
        self.mesh.Curve(order)
        self.extension = Extension(self.mesh, order, "wall", "left|right|sides")
        # The pressure jumps across a wall of no thickness.
        pressures = ng.L2(self.mesh, order=order - 2) if body.is_thin else ng.H1(self.mesh, order=order - 1)
        self.space = ng.VectorH1(self.mesh, order=order, dirichlet=f"wall|{body.given}") * pressures
        self.shift, self.drift, self.known, self.wind = (ng.GridFunction(self.extension.space) for _ in range(4))
        self.alpha = ng.Parameter(0)
        (u, p), (v, q) = self.space.TnT()
        relative = self.wind - self.drift
        # The symmetric stress gives the true loads, and the term at the open sides makes theirs ν ∂u/∂n − p n.
        stress = 2 * body.viscosity * ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Grad(v))
        volume = (self.alpha * u + ng.Grad(u) * relative) * v + stress - p * ng.div(v) - ng.div(u) * q - 1e-10 * p * q
        normal = ng.specialcf.normal(2)
        is_open = ng.ds(
            skeleton=True, definedon=self.mesh.Boundaries("right" if body.given != "left" else "right|sides")
        )
        inward = ng.IfPos(relative * normal, 0, -relative * normal) * (body.given == "left")
        self.a = ng.BilinearForm(volume.Compile() * ng.dx)
        self.a += (inward * u - body.viscosity * ng.Grad(u).trans * normal) * v * is_open
        self.f = ng.LinearForm(self.known * v * ng.dx + inward * body.stream * v[0] * is_open)
        stream = ng.GridFunction(self.extension.space)
        stream.Set((body.stream, 0), definedon=self.mesh.Boundaries(body.given))
        self.sides = numbers(stream).copy()
        stream.Set((body.stream, 0))
        self.start = numbers(stream).copy()

    def walls(self, q: Array, t: float) -> Array:
        """Their displacement."""
        x, y = self.body.place(q, t, ng.x, ng.y)
        return self.extension.on_walls(ng.CF((x - ng.x, y - ng.y)))

    def displacement(self, q: Array, t: float) -> Array:
        travel = ng.GridFunction(self.extension.space)
        travel.Set(tuple(self.body.travel(q)))
        return numbers(travel) + self.extension(self.walls(q, t) - self.extension.on_walls(travel))

    def solve(self, given: list[Array]) -> tuple[Array, Array]:
        """For each of the `given` velocities, the flow and its forces on the nodes. Only the first has the data."""
        self.mesh.SetDeformation(self.shift)
        with ng.TaskManager():
            self.a.Assemble()
            self.f.Assemble()
        self.mesh.UnsetDeformation()
        inverse = self.a.mat.Inverse(self.space.FreeDofs(), inverse="pardiso")
        flows, forces, count = [], [], len(self.start)
        for k, velocity in enumerate(given):
            now, share = ng.GridFunction(self.space), float(k == 0)
            numbers(now)[:count] = velocity + share * self.sides
            now.vec.data += inverse * (share * self.f.vec - self.a.mat * now.vec).Evaluate()
            flows.append(numbers(now)[:count].copy())
            forces.append((share * self.f.vec - self.a.mat * now.vec).Evaluate().FV().NumPy()[:count].copy())
        return np.array(flows), np.array(forces)


def velocities(place: Any, q: Array, t: float) -> list[Array]:
    """∂X/∂t, and then ∂X/∂q for each coordinate."""
    modes = [derivative(lambda h, unit=unit: place(q + h * unit, t)) for unit in np.eye(len(q))]  # type: ignore[misc]
    return [derivative(lambda h: place(q, t + h)), *modes]


def run(body: Swimmer, fluid: Fluid, steps: int) -> dict[str, float]:
    dt, count = body.end / steps, len(body.stiffness)
    x, y, mass = body.material

    def material(q: Array, t: float) -> Array:
        return np.concatenate(body.place(q, t, x, y))

    rest = np.zeros(count)
    # The newest first: the coordinates, their rates, the material's velocity, the mesh's place and the flow.
    past = [[own] for own in (rest, rest, velocities(material, rest, 0)[0], fluid.displacement(rest, 0), fluid.start)]
    along_x = fluid.extension.on_walls(ng.CF((1, 0)))
    places, drags = [], []
    for n in range(1, steps + 1):
        lead, weights, ahead = weights_of_step(n)
        alpha = lead / dt
        known_q, _, known_material, known_mesh, known_flow = (combined(weights, own) / lead for own in past)
        predicted = known_q + combined(ahead, past[1]) / alpha
        shift = fluid.displacement(predicted, n * dt)
        fluid.alpha.Set(alpha)
        numbers(fluid.shift)[:] = shift
        numbers(fluid.drift)[:] = alpha * (shift - known_mesh)
        numbers(fluid.known)[:] = alpha * known_flow
        numbers(fluid.wind)[:] = combined(ahead, past[4])
        walls = velocities(fluid.walls, predicted, n * dt)
        flows, forces = fluid.solve(walls)

        own = np.array(velocities(material, predicted, n * dt))
        inertia = alpha * np.tile(mass, 2) * own[1:]
        work = np.reshape(walls[1:], (count, len(along_x))) @ forces.T - inertia @ own.T
        matrix = np.diag(body.stiffness) / alpha - work[:, 1:]
        rates = np.linalg.solve(matrix, work[:, 0] + inertia @ known_material - body.stiffness * known_q)
        shares = np.concatenate([[1], rates])
        new = (known_q + rates / alpha, rates, shares @ own, shift, shares @ flows)
        past = [[now, *before[:2]] for now, before in zip(new, past, strict=True)]
        places.append(new[0])
        drags.append(shares @ forces @ along_x)
    return body.results(np.linspace(dt, body.end, steps, dtype=np.float64), np.array(places), np.array(drags))


def main() -> None:
    bodies = {"flapping-foil": Foil, "fish": Fish, "hinged-plates": Plates}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=bodies)
    for name, value in {"order": 4, "size": 0.06, "step": 0.01, "threads": 2}.items():
        parser.add_argument(f"--{name}", type=type(value), default=value)
    o, started = parser.parse_args(), time.perf_counter()
    ng.SetNumThreads(o.threads)
    body = bodies[o.case]()
    fluid = Fluid(body, o.size, o.order)
    results = run(body, fluid, round(body.end / o.step))
    print(json.dumps(results | {"unknowns": fluid.space.ndof, "wall_seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main()
