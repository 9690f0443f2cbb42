"""A NACA foil that heaves and pitches in an unbounded stream, on a body-fitted NGSolve mesh that moves with it.

The velocity is the laboratory's, in the foil's axes. Prints one JSON line with the means over the last period.
With --hover it is the wing of the case `hovering-wing`, and prints the mean lift of its second stroke.
"""

import argparse
import json
import time
from math import cos, pi, sin, sqrt

import ngsolve as ng
import numpy as np
from moving_mesh import weights_of_step
from netgen import occ


def foil_mesh(thickness: float, size: float, order: int) -> ng.Mesh:
    def point(s: float) -> occ.gp_Pnt:
        x = s * s
        half = 5 * thickness * (0.2969 * sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
        return occ.Pnt(x - 1 / 3, half * np.sign(s) if abs(s) < 1 else 0, 0)

    foil = occ.Face(occ.Wire([occ.SplineInterpolation([point(s) for s in np.linspace(1, -1, 161)])]))
    foil.edges.name, foil.edges.maxh, foil.vertices.maxh = "foil", size, size / 6
    far = occ.Circle((0, 0), 30).Face()
    far.edges.name = "far"
    near = occ.MoveTo(-0.45, -0.35).Rectangle(1.45, 0.7).Face()
    wake = occ.MoveTo(-0.7, -1.2).Rectangle(3.7, 2.4).Face()
    parts = [near - foil, wake - near, far - wake]
    parts[0].faces.maxh, parts[1].faces.maxh = 2 * size, 5 * size
    mesh = ng.Mesh(occ.OCCGeometry(occ.Glue(parts), dim=2).GenerateMesh(maxh=12, grading=0.5))
    mesh.Curve(order)
    return mesh


def wing_mesh(size: float, order: int) -> ng.Mesh:
    wing = occ.WorkPlane().Ellipse(0.5, 0.05).Face()
    wing.edges.name, wing.edges.maxh = "foil", size
    near, wake, far = (occ.Circle((0, 0), radius).Face() for radius in (0.9, 3.5, 30))
    far.edges.name = "far"
    parts = [near - wing, wake - near, far - wake]
    parts[0].faces.maxh, parts[1].faces.maxh = 2 * size, 6 * size
    mesh = ng.Mesh(occ.OCCGeometry(occ.Glue(parts), dim=2).GenerateMesh(maxh=12, grading=0.5))
    mesh.Curve(order)
    return mesh


def motion(o: argparse.Namespace, t: float) -> tuple[float, float, complex]:
    """The angle, its rate, and the pivot's velocity."""
    if o.hover:
        phase = pi * t / 2
        return pi / 2 + pi / 4 * sin(phase), pi**2 / 8 * cos(phase), -0.7 * pi * sin(phase)
    omega = 2 * pi * o.frequency
    return -o.pitch * cos(omega * t), o.pitch * omega * sin(omega * t), 1j * o.heave * omega * cos(omega * t)


def mean(values: np.ndarray) -> float:
    return float(np.mean(values[1:] + values[:-1]) / 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    defaults = {"order": 4, "size": 0.04, "step": 0.005, "thickness": 0.2, "heave": 0.25, "pitch": 0.5}
    for name, value in (defaults | {"frequency": 0.8, "viscosity": 1e-3}).items():
        parser.add_argument(f"--{name}", type=type(value), default=value)
    parser.add_argument("--hover", action="store_true")
    parser.add_argument("--threads", type=int, default=2)
    o, started = parser.parse_args(), time.perf_counter()
    ng.SetNumThreads(o.threads)
    mesh = wing_mesh(o.size, o.order) if o.hover else foil_mesh(o.thickness, o.size, o.order)
    period, end, speed = (2, 4, 0) if o.hover else (1 / o.frequency, 1.5 / o.frequency, 1)
    space = ng.VectorH1(mesh, order=o.order, dirichlet="foil|far") * ng.H1(mesh, order=o.order - 1)
    (u, p), (v, q) = space.TnT()
    now, known, wind = (ng.GridFunction(space) for _ in range(3))
    alpha, spin, *parts = (ng.Parameter(0) for _ in range(6))
    frame, stream = ng.CF((parts[0] - spin * ng.y, parts[1] + spin * ng.x)), ng.CF(tuple(parts[2:]))
    inertia = alpha * u + ng.Grad(u) * (wind.components[0] - frame) + spin * ng.CF((-u[1], u[0]))
    stress = o.viscosity * ng.InnerProduct(ng.Grad(u), ng.Grad(v)) + (0.01 * ng.div(u) - p) * ng.div(v)
    a = ng.BilinearForm((inertia * v + stress - ng.div(u) * q - 1e-10 * p * q).Compile() * ng.dx)
    f = ng.LinearForm(known.components[0] * v * ng.dx)
    tests = [ng.GridFunction(space) for _ in range(2)]
    for test, direction in zip(tests, [(1, 0), (0, 1)], strict=False):
        test.components[0].Set(direction, definedon=mesh.Boundaries("foil"))
    now.components[0].Set((speed * cos(o.pitch), speed * sin(o.pitch)))
    past, forces, steps = [now.vec.FV().NumPy().copy()], [], round(end / o.step)
    dt = end / steps
    for n in range(1, steps + 1):
        angle, rate, velocity = motion(o, n * dt)
        spin.Set(rate)
        own, far = (vector * complex(cos(angle), -sin(angle)) for vector in (velocity, speed))
        for part, value in zip(parts, [own.real, own.imag, far.real, far.imag], strict=False):
            part.Set(value)
        lead, weights, ahead = weights_of_step(n)
        alpha.Set(lead / dt)
        known.vec.FV().NumPy()[:] = sum(w * y for w, y in zip(weights, past, strict=False)) / dt
        wind.vec.FV().NumPy()[:] = sum(w * y for w, y in zip(ahead, past, strict=False))
        with ng.TaskManager():
            a.Assemble()
            f.Assemble()
        now.vec[:] = 0
        now.components[0].Set(mesh.BoundaryCF({"foil": frame, "far": stream}), definedon=mesh.Boundaries("foil|far"))
        now.vec.data += a.mat.Inverse(space.FreeDofs(), inverse="pardiso") * (f.vec - a.mat * now.vec).Evaluate()
        fx, fy = (ng.InnerProduct((f.vec - a.mat * now.vec).Evaluate(), test.vec) for test in tests)
        forces.append((fx * cos(angle) - fy * sin(angle), fx * sin(angle) + fy * cos(angle)))
        past = [now.vec.FV().NumPy().copy(), *past[:2]]
    last = np.array(forces[-(round(period / dt) + 1) :])

    results = {"thrust": -2 * mean(last[:, 0]), "lift_rms": 2 * sqrt(mean(last[:, 1] ** 2))}
    if o.hover:
        results = {"mean_lift": mean(last[:, 1])}
    print(json.dumps(results | {"unknowns": space.ndof, "wall_seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main()
