"""The case `langmuir-trap` on a body-fitted NGSolve mesh that moves with the bubble. Prints one JSON line.

The flow, the dissolved and the adsorbed surfactant are solved in turn, each with the others extrapolated. The mesh goes
with the stretch at the wall, so the fluid's velocity relative to it is tangential there.
"""

import argparse
import json
import time
from math import cos, pi, sin

import ngsolve as ng
from moving_mesh import Extension, combined, numbers, weights_of_step
from netgen import occ

RADIUS, VISCOSITY, ELASTICITY = 0.3, 0.05, 0.5
DISSOLVED, ADSORBED = 0.01, 0.001
ADSORPTION, DESORPTION, SATURATION = 1, 2, 0.2


def vessel(size: float, order: int) -> ng.Mesh:
    box = occ.MoveTo(0, -1).Rectangle(1, 2).Face()
    box.edges.name = "sides"
    box.edges.Min(occ.X).name = "axis"
    bubble = occ.Circle((0, 0), RADIUS).Face()
    bubble.edges.name, bubble.edges.maxh = "wall", size
    mesh = ng.Mesh(occ.OCCGeometry(box - bubble, dim=2).GenerateMesh(maxh=3 * size, grading=0.2))
    mesh.Curve(order)
    return mesh


def solve(a: ng.BilinearForm, f: ng.LinearForm, result: ng.GridFunction) -> None:
    with ng.TaskManager():
        a.Assemble()
        f.Assemble()
    result.vec.data = a.mat.Inverse(result.space.FreeDofs(), inverse="pardiso") * f.vec


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, value in {"order": 4, "size": 0.04, "step": 0.0025, "threads": 2}.items():
        parser.add_argument(f"--{name}", type=type(value), default=value)
    o, started = parser.parse_args(), time.perf_counter()
    ng.SetNumThreads(o.threads)
    mesh = vessel(o.size, o.order)
    wall = mesh.Boundaries("wall")
    extension = Extension(mesh, o.order, "wall", "sides", axis="axis")
    across, up = (extension(extension.on_walls(ng.CF(part))) for part in ((ng.x, 0), (0, ng.y)))
    flows = ng.VectorH1(mesh, order=o.order, dirichletx="sides|axis", dirichlety="sides")
    flows *= ng.H1(mesh, order=o.order - 1)
    scalars = ng.H1(mesh, order=o.order) * ng.Compress(ng.H1(mesh, order=o.order, definedon=wall))
    flow, known_flow, wind = (ng.GridFunction(flows) for _ in range(3))
    amounts, known_amounts, guess = (ng.GridFunction(scalars) for _ in range(3))
    shift, drift = (ng.GridFunction(extension.space) for _ in range(2))
    alpha, r, normal = ng.Parameter(0), ng.x, ng.specialcf.normal(2)
    on_wall, beside_wall = ng.ds(wall), ng.ds(skeleton=True, definedon=wall)

    def divergence(u: ng.CF) -> ng.CF:
        return ng.div(u) + u[0] / r

    def stretching(u: ng.CF) -> ng.CF:
        return ng.Trace(ng.Grad(u).Trace()) + u[0] / r

    def normal_stress(u: ng.CF, p: ng.CF) -> ng.CF:
        return 2 * VISCOSITY * (ng.Grad(u) * normal) * normal - p

    # Nitsche's terms give the wall's normal velocity.
    (u, p), (v, q) = flows.TnT()
    inertia = (alpha * u + ng.Grad(u) * (wind.components[0] - drift)) * v
    stress = 2 * VISCOSITY * (ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Grad(v)) + u[0] * v[0] / r**2)
    volume = inertia + stress - p * divergence(v) - q * divergence(u) - 1e-9 * p * q
    tested = 40 * o.order**2 * VISCOSITY / o.size * v * normal - normal_stress(v, q)
    momentum = ng.BilinearForm((r * volume).Compile() * ng.dx)
    momentum += r * (u * normal * tested - normal_stress(u, p) * v * normal) * beside_wall
    pull = -ELASTICITY / (SATURATION - guess.components[1]) * ng.grad(guess.components[1]).Trace()
    pushes = ng.LinearForm(r * known_flow.components[0] * v * ng.dx + r * drift * normal * tested * beside_wall)
    pushes += r * pull * v * on_wall

    # The rate is linear about the guess.
    (c, gamma), (w, chi) = scalars.TnT()
    old_c, old_gamma = guess.components
    relative = flow.components[0] - drift
    product = old_c * gamma + c * old_gamma
    rate = ADSORPTION * (c - product / SATURATION) - DESORPTION * gamma
    slope, tested_slope = ng.grad(gamma).Trace(), ng.grad(chi).Trace()
    carried = (alpha + stretching(drift)) * gamma * chi - gamma * relative * tested_slope
    balance = ng.BilinearForm(
        r * ((alpha * c + relative * ng.grad(c)) * w + DISSOLVED * ng.grad(c) * ng.grad(w)) * ng.dx
    )
    balance += r * (carried + ADSORBED * slope * tested_slope + rate * (w - chi)) * on_wall
    gains = ng.LinearForm(r * known_amounts.components[0] * w * ng.dx + r * known_amounts.components[1] * chi * on_wall)
    gains += -r * ADSORPTION * old_c * old_gamma / SATURATION * (w - chi) * on_wall

    amounts.components[0].Set(1 - ng.exp(-(((ng.sqrt(ng.x**2 + ng.y**2) - RADIUS) / 0.2) ** 2)))
    past_flows, past_amounts = [numbers(flow).copy()], [numbers(amounts).copy()]
    steps = round(1 / o.step)
    mesh.SetDeformation(shift)
    for n in range(1, steps + 1):
        lead, weights, ahead = weights_of_step(n)
        alpha.Set(lead * steps)
        wave, growth = 1 + 0.2 * sin(4 * pi * n / steps), 0.8 * pi * cos(4 * pi * n / steps)
        numbers(shift)[:] = (wave**-0.5 - 1) * across + (wave - 1) * up
        numbers(drift)[:] = growth * (up - 0.5 * wave**-1.5 * across)
        for known, predicted, past in ((known_flow, wind, past_flows), (known_amounts, guess, past_amounts)):
            numbers(known)[:] = steps * combined(weights, past)
            numbers(predicted)[:] = combined(ahead, past)
        solve(momentum, pushes, flow)
        solve(balance, gains, amounts)
        past_flows = [numbers(flow).copy(), *past_flows[:2]]
        past_amounts = [numbers(amounts).copy(), *past_amounts[:2]]
    captured = ng.Integrate(2 * pi * r * amounts.components[1], mesh, definedon=wall, order=2 * o.order)
    total = captured + ng.Integrate(2 * pi * r * amounts.components[0], mesh, order=2 * o.order)
    results = {"captured": captured, "total": total, "unknowns": flows.ndof + scalars.ndof}
    print(json.dumps(results | {"wall_seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main()
