"""Flows whose numbers are known in closed form, each drawn at random places and sizes."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

BESSEL_ZERO = 2.404825557695773
"""The first of J0, at which J1 is `BESSEL_SLOPE`."""
BESSEL_SLOPE = 0.5191474972894669


@dataclass
class Flow:
    """`numbers` has each one's Rhai expression of `f`, the flow, and its true value."""

    x: tuple[float, float]
    y: tuple[float, float]
    cells: tuple[int, int]
    viscosity: float
    script: str
    numbers: dict[str, tuple[str, float]]
    axisymmetric: bool = False
    end: float | None = None


def couette(random: Random) -> Flow:
    """Between a turning and a fixed circle, of which the first is hot."""
    x, y = random.uniform(-0.08, 0.08), random.uniform(-0.08, 0.08)
    a, b = random.uniform(0.25, 0.4), random.uniform(0.8, 0.9)
    r, angle = random.uniform(0.45, 0.75), random.uniform(0, math.tau)
    at = f"{x + r * math.cos(angle)}, {y + r * math.sin(angle)}"
    strength = 1 / (a**-2 - b**-2)
    script = f"""
        body("a", #{{ shape: disk({a}), at: [{x}, {y}], wall: sliding(|x, y| [-y, x]) }});
        body("b", #{{ shape: disk({b}).outside(), at: [{x}, {y}] }});
        scalar("T", #{{ diffusivity: 0.3, on: #{{ a: value(1), b: value(0) }} }});"""
    numbers = {
        "torque": ('f.torque("a")', -0.4 * math.pi * strength),
        "heat": ('f.transfer("T", "a")', 0.3 * math.tau / math.log(b / a)),
        "speed": (f"hypot(f.velocity({at})[0], f.velocity({at})[1])", strength * (1 / r - r / b**2)),
        "warmth": (f'f.value("T", {at})', math.log(b / r) / math.log(b / a)),
        "vorticity": (f"f.vorticity({at})", -2 * strength / b**2),
    }
    return Flow((-1, 1), (-1, 1), (8, 8), 0.1, script, numbers)


def kovasznay(random: Random) -> Flow:
    """Behind a grid of rods, round a disk that gives the fluid its own velocity."""
    reynolds = random.uniform(20, 40)
    rate = reynolds / 2 - math.hypot(reynolds / 2, math.tau)
    shift, x, y = random.uniform(-0.1, 0.1), random.uniform(0.05, 0.3), random.uniform(0.1, 0.4)
    line = random.uniform(0.02, 0.08)
    script = f"""
        import "samples" as samples;
        let given = velocity(|x, y| [1 - exp({rate} * x) * cos(2 * PI * (y - {shift})),
            {rate / math.tau} * exp({rate} * x) * sin(2 * PI * (y - {shift}))]);
        boundary("all", given);
        body("a", #{{ shape: disk(0.17), at: [{random.uniform(0.55, 0.7)}, {random.uniform(0, 0.2)}],
            wall: given }});"""
    wave = math.exp(rate * x)
    shear = (math.tau + rate**2 / math.tau) * math.sin(math.tau * (-0.35 - shift)) / reynolds
    numbers = {
        "u": (f"f.velocity({x}, {y + shift})[0]", 1 - wave * math.cos(math.tau * y)),
        "v": (f"f.velocity({x}, {y + shift})[1]", rate / math.tau * wave * math.sin(math.tau * y)),
        "head": (f"f.pressure({x}, {y}) - f.pressure(-0.4, 0.1)", 0.5 * (math.exp(-0.8 * rate) - wave**2)),
        "place": (
            f"samples::zeros(|x| f.velocity(x, {line + shift})[0], -0.45, 0.3)[0] + 1",
            1 - math.log(math.cos(math.tau * line)) / rate,
        ),
        "friction": ('f.force("bottom")[0]', shear * (math.exp(rate) - math.exp(-0.5 * rate)) / rate),
    }
    return Flow((-0.5, 1), (-0.35, 0.65), (9, 6), 1 / reynolds, script, numbers)


def hot_plate(random: Random) -> Flow:
    """A plate of no thickness within an ellipse that has its foci at the plate's tips."""
    x, y, tilt = random.uniform(-0.05, 0.05), random.uniform(-0.05, 0.05), random.uniform(0, math.pi)
    half, outer = random.uniform(0.35, 0.45), 1.3
    script = f"""
        body("a", #{{ shape: plate({2 * half}).rotated({tilt}), at: [{x}, {y}] }});
        body("b", #{{ shape: ellipse({half * math.cosh(outer)}, {half * math.sinh(outer)}).rotated({tilt}).outside(),
            at: [{x}, {y}] }});
        scalar("T", #{{ diffusivity: 1, on: #{{ a: value(1), b: value(0) }} }});"""
    numbers = {"heat": ('f.transfer("T", "a")', math.tau / outer)}
    for k in range(3):
        level = random.uniform(0.3, 1.1)
        at = complex(x, y) + cmath.rect(half, tilt) * cmath.cosh(complex(level, random.uniform(0, math.tau)))
        numbers[f"T{k}"] = (f'f.value("T", {at.real}, {at.imag})', 1 - level / outer)
    return Flow((-1, 1), (-1, 1), (8, 8), 1, script, numbers)


def turning_disk(random: Random) -> Flow:
    """A disk of no thickness that turns in creeping flow, with the unbounded solution on the sides."""
    radius, height = random.uniform(0.4, 0.55), random.uniform(-0.1, 0.1)

    def swirl(r: float, z: float) -> float:
        excess = (r * r + z * z) / radius**2 - 1
        level = math.sqrt(0.5 * (excess + math.hypot(excess, 2 * z / radius)))
        return 2 / math.pi * r * (math.pi / 2 - math.atan(level) - level / (1 + level**2))

    script = f"""
        body("a", #{{ shape: plate({2 * radius}), at: [0, {height}], wall: rotating(1) }});
        boundary("all", velocity(|x, y| {{
            let z = (y - {height}) / {radius};
            let excess = (x / {radius})**2 + z * z - 1;
            let level = sqrt(0.5 * (excess + sqrt(excess**2 + 4 * z * z)));
            [0, 0, 2 / PI * x * (PI / 2 - atan(level) - level / (1 + level**2))]
        }}));"""
    numbers = {"torque": ('f.torque("a")', -1e4 * 32 / 3 * radius**3)}
    for k in range(3):
        r, z = random.uniform(0.2, 0.8), random.uniform(0.15, 0.6)
        numbers[f"w{k}"] = (f"f.swirl({r}, {z + height})", swirl(r, z))
    return Flow((0, 1), (-1, 1), (5, 10), 1e4, script, numbers, axisymmetric=True)


def suction_layer(random: Random) -> Flow:
    """The thin layer over a wall that sucks, with that of a dye."""
    viscosity, diffusivity = random.uniform(0.03, 0.06), random.uniform(0.02, 0.05)
    y = random.uniform(0.02, 0.08)
    top, top_of_dye = 1 - math.exp(-1 / viscosity), 1 - math.exp(-1 / diffusivity)
    script = """
        import "samples" as samples;
        boundary("left", periodic()); boundary("right", periodic());
        boundary("top", velocity([1, -1])); boundary("bottom", velocity([0, -1]));"""
    script += f'scalar("c", #{{ diffusivity: {diffusivity}, on: #{{ top: value(1), bottom: value(0) }} }});'
    numbers = {
        "friction": ('f.force("bottom")[0]', 0.5 / top),
        "u": (f"f.velocity(0.2, {y})[0]", (1 - math.exp(-y / viscosity)) / top),
        "dye": (f'f.value("c", 0.2, {y})', (1 - math.exp(-y / diffusivity)) / top_of_dye),
        "place": ("samples::zeros(|y| f.velocity(0.3, y)[0] - 0.6, 0, 0.5)[0]", -viscosity * math.log(1 - 0.6 * top)),
    }
    return Flow((0, 0.5), (0, 1), (4, 8), viscosity, script, numbers)


def stokes_sphere(random: Random) -> Flow:
    """A sphere in an unbounded creeping stream."""
    radius, height = random.uniform(0.8, 1.1), random.uniform(-0.3, 0.3)
    script = f"""
        body("a", #{{ shape: disk({radius}), at: [0, {height}] }});
        boundary("all", far_field([0, 1]));"""
    numbers = {"drag": ('f.force("a")[1]', 6e6 * math.pi * radius)}
    for k in range(4):
        r, angle = random.uniform(1.2, 2.5), random.uniform(0.3, 2.8)
        near = radius / r
        outward = math.cos(angle) * (1 - 1.5 * near + 0.5 * near**3)
        around = -math.sin(angle) * (1 - 0.75 * near - 0.25 * near**3)
        probe = f"f.velocity({r * math.sin(angle)}, {height + r * math.cos(angle)})[1]"
        numbers[f"v{k}"] = (probe, outward * math.cos(angle) - around * math.sin(angle))
    return Flow((0, 16), (-16, 16), (2, 4), 1e6, script, numbers, axisymmetric=True)


def decaying_vortices(random: Random) -> Flow:
    """Taylor and Green's in a stream, round a disk that gives the fluid their velocity."""
    viscosity, end, drift = random.uniform(0.02, 0.05), 0.4, random.uniform(0.5, 1)
    x, y = random.uniform(-0.8, -0.4), random.uniform(0.1, 0.4)
    script = f"""
        let given = |x, y, t| {{
            let size = exp({-18 * viscosity} * t);
            let s = 3 * (x - {drift} * t);
            [{drift} + size * sin(s) * cos(3 * y), -size * cos(s) * sin(3 * y)]
        }};
        initial(given);
        boundary("all", velocity(given));
        body("a", #{{ shape: disk(0.3), at: [{random.uniform(0.1, 0.4)}, {random.uniform(-0.2, 0.2)}],
            wall: velocity(given) }});"""
    size, s = math.exp(-18 * viscosity * end), 3 * (x - drift * end)

    def pressure(x: float, y: float) -> float:
        return 0.25 * size**2 * (math.cos(6 * (x - drift * end)) + math.cos(6 * y))

    numbers = {
        "u": (f"f.velocity({x}, {y})[0]", drift + size * math.sin(s) * math.cos(3 * y)),
        "v": (f"f.velocity({x}, {y})[1]", -size * math.cos(s) * math.sin(3 * y)),
        "vorticity": (f"f.vorticity({x}, {y})", 6 * size * math.sin(s) * math.sin(3 * y)),
        "head": (f"f.pressure({x}, {y}) - f.pressure(0.8, 0.7)", pressure(x, y) - pressure(0.8, 0.7)),
    }
    return Flow((-1, 1), (-1, 1), (6, 6), viscosity, script, numbers, end=end)


def shaken_wall(random: Random) -> Flow:
    """Stokes's layer."""
    viscosity, end, y = random.uniform(0.03, 0.08), random.uniform(0.5, 0.9), random.uniform(0.05, 0.25)
    k = math.sqrt(3 / viscosity)
    script = f"""
        let given = |x, y, t| [exp({-k} * y) * cos(6 * t - {k} * y), 0];
        initial(given);
        boundary("all", velocity(given)); boundary("left", periodic()); boundary("right", periodic());"""
    wave, root = cmath.exp(6j * end), complex(k, k)
    numbers = {
        "u": (f"f.velocity(0.2, {y})[0]", (wave * cmath.exp(-root * y)).real),
        "friction": ('f.force("bottom")[0]', -0.5 * viscosity * (wave * root).real),
        "flux": ('f.flux("right")', (wave * (1 - cmath.exp(-root)) / root).real),
    }
    return Flow((0, 0.5), (0, 1), (2, 4), viscosity, script, numbers, end=end)


def cooling_vessel(random: Random) -> Flow:
    """A round vessel that is cooled at once. By the end only its slowest mode is left, to a part in 10^8."""
    x, y, radius = random.uniform(-0.08, 0.08), random.uniform(-0.08, 0.08), random.uniform(0.8, 0.9)
    end = 0.75 * radius**2
    script = f"""
        body("b", #{{ shape: disk({radius}).outside(), at: [{x}, {y}] }});
        scalar("T", #{{ diffusivity: 1, initial: 1, on: #{{ b: value(0) }} }});"""
    size = math.exp(-0.75 * BESSEL_ZERO**2)
    numbers = {
        "middle": (f'f.value("T", {x}, {y})', 2 * size / (BESSEL_ZERO * BESSEL_SLOPE)),
        "amount": ('f.amount("T")', 4 * math.pi * radius**2 * size / BESSEL_ZERO**2),
        "heat": ('f.transfer("T", "b")', -4 * math.pi * size),
    }
    return Flow((-1, 1), (-1, 1), (5, 5), 1, script, numbers, end=end)


def pulsing_cubic(random: Random) -> Flow:
    """A flow that the grid holds exactly, with a swing and a kink in time that the steps do not."""
    rate, end, kink = random.uniform(4, 9), random.uniform(0.6, 1), random.uniform(0.1, 0.5)
    x, y = random.uniform(-0.8, -0.4), random.uniform(0.2, 0.8)
    script = f"""
        manufactured(#{{ velocity: |x, y, t| [cos({rate} * t) * x * x * y, -cos({rate} * t) * x * y * y],
            pressure: |x, y, t| sin({rate} * t) * x * y }});
        state("q", #{{ initial: 1, rate: |flow| {rate} * flow.r }});
        state("r", #{{ rate: |flow| {-rate} * flow.q }});
        state("s", #{{ rate: |flow| abs(flow.t - {kink}) }});"""
    numbers = {
        "u": (f"f.velocity({x}, {y})[0]", math.cos(rate * end) * x * x * y),
        "head": (f"f.pressure({x}, {y}) - f.pressure(0, 0)", math.sin(rate * end) * x * y),
        "swing": ("f.q", math.cos(rate * end)),
        "ramp": ("f.s", 0.5 * (kink**2 + (end - kink) ** 2)),
    }
    return Flow((-1, 1), (-1, 1), (2, 2), 0.1, script, numbers, end=end)


Maker = Callable[[Random], Flow]
STEADY: list[Maker] = [couette, kovasznay, hot_plate, turning_disk, suction_layer]
IN_TIME: list[Maker] = [decaying_vortices, shaken_wall, cooling_vessel]
