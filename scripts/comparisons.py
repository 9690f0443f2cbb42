"""The benchmark's rows. Each runs both sides once, checks both, and returns the other side's time and then ours."""

import math
import time
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from pathlib import Path

from contest import CASES, Contest, require
from runs import Summary

Times = tuple[float, float]
CYLINDER = CASES / "oscillating-cylinder"
FOLLOWED = CASES / "oscillating-cylinder-followed"


def accurate(summary: Summary) -> Summary:
    require(all(verdict["met"] for verdict in summary["expect"].values()), f"not accurate: {summary['expect']}")
    return summary


def vortex_against(contest: Contest, *options: str) -> Times:
    peer = contest.peer("moving_vortex.py", *options)
    require(peer["velocity_error"] <= 4e-5 and peer["pressure_error"] <= 3e-3, f"the peer is not accurate: {peer}")
    return peer["wall_seconds"], accurate(contest.ours(CASES / "moving-vortex"))["wall"]


def vortex(contest: Contest) -> Times:
    """Moving vortex to 4e-5 and 3e-3, against ngsxfem at the best degree and scheme that we found: 3, and BDF2"""
    return vortex_against(contest, "--order=3", "--n=34", "--dt=0.025")


def vortex_pinned(contest: Contest) -> Times:
    """The same, against ngsxfem at degree 2 on 64²"""
    return vortex_against(contest, "--n=64")


def vortex_fine(contest: Contest) -> Times:
    """The same to 1e-6 in velocity, against ngsxfem's most accurate run: degree 4 and BDF3, to 2.9e-6"""
    peer = contest.peer("moving_vortex.py", "--order=4", "--n=48", "--bdf=3", "--dt=0.01")
    require(peer["velocity_error"] <= 3e-6, f"the peer is not accurate: {peer}")
    return peer["wall_seconds"], accurate(contest.ours(CASES / "moving-vortex-fine"))["wall"]


def dfg3(contest: Contest) -> Times:
    """DFG 2D-3 to 0.1 %, 1 % and 1 %, against the body-fitted NGSolve"""
    peer = contest.peer("channel_fitted.py")
    limits = {"drag_max": 0.001, "lift_max": 0.01, "pressure_drop": 0.01}
    require(all(abs(peer["relative_errors"][name]) <= limit for name, limit in limits.items()), f"the peer: {peer}")
    return peer["wall_seconds"], accurate(contest.ours(CASES / "cylinder-2d3"))["wall"]


def foil(contest: Contest) -> Times:
    """The thrusting foil to 1 %, against the body-fitted NGSolve"""
    peer = contest.peer("foil_fitted.py", "--order=3", "--size=0.06", "--step=0.0125")
    require(abs(peer["thrust"] / 0.746 - 1) <= 0.01 and abs(peer["lift_rms"] / 3.835 - 1) <= 0.01, f"the peer: {peer}")
    return peer["wall_seconds"], accurate(contest.ours(CASES / "thrusting-foil"))["wall"]


def bubble(contest: Contest) -> Times:
    """Hysing's first bubble to 0.1 %, against the body-fitted NGSolve at its defaults, with its imports"""
    require(contest.python.exists(), "the peer must be installed before it is timed")
    started = time.perf_counter()
    peer = contest.peer("bubble_fitted.py")
    seconds = time.perf_counter() - started
    converged = {"least_circularity": 0.901248, "greatest_velocity": 0.241663, "centroid": 1.081719}
    require(all(abs(peer[name] / value - 1) <= 0.001 for name, value in converged.items()), f"the peer: {peer}")
    return seconds, accurate(contest.ours(CASES / "rising-bubble"))["wall"]


def flag(contest: Contest) -> Times:
    """Turek and Hron's FSI3, the tip to 3 % and the frequency to 1 %, against the body-fitted NGSolve"""
    peer = contest.peer("flag_fitted.py")
    is_accurate = abs(peer["uy_amplitude"] / 0.03499 - 1) <= 0.03 and abs(peer["frequency"] / 5.46 - 1) <= 0.01
    require(is_accurate, f"the peer: {peer}")
    return peer["wall_seconds"], accurate(contest.ours(CASES / "flag-fsi3"))["wall"]


@cache
def converged_cylinder(contest: Contest) -> Summary:
    return contest.ours(CASES / "oscillating-cylinder-converged")


def cylinder_error(contest: Contest, run: Summary) -> float:
    """The root mean square of the force's error over the second period, relative to the force's."""
    times, forces = (converged_cylinder(contest)["series"][name] for name in ("t", "force"))
    own, error, size = run["series"], 0.0, 0.0
    for before, t, force in zip(own["t"], own["t"][1:], own["force"][1:], strict=False):
        if t > 5:
            k = min(bisect_left(times, t), len(times) - 1)
            exact = forces[k] + (forces[k - 1] - forces[k]) * (times[k] - t) / (times[k] - times[k - 1])
            error, size = error + (t - before) * (force - exact) ** 2, size + (t - before) * exact**2
    return math.sqrt(error / size)


def against_release(
    contest: Contest, case: str | Path, names: list[str], *changes: str, start: Path | None = None
) -> Times:
    """Both sides run one case as it is, and must agree on its numbers to 1 %."""
    runs = [contest.ours(case, *changes, released=choice, start=start) for choice in (True, False)]
    for name in names:
        theirs, own = ((run["monitors"] | run["report"])[name] for run in runs)
        require(abs(own / theirs - 1) <= 0.01, f"the release and this build give {theirs} and {own} for `{name}`")
    return runs[0]["wall"], runs[1]["wall"]


def vibrating(contest: Contest) -> Times:
    """A cylinder on springs, its amplitude and frequency to 1 %, against the release"""
    return against_release(contest, CASES / "vibrating-cylinder", ["Ay", "f"])


def fast_foil(contest: Contest) -> Times:
    """A NACA 0012 at Re 10,000 on 11 levels, for one unit of time from a developed flow, against the release"""
    return against_release(contest, CASES / "fast-foil", ["mean_lift"], start=contest.developed_foil)


def pump(contest: Contest) -> Times:
    """A lobe pump, its mean flow and torque to 1 %, against the release"""
    return against_release(contest, CASES / "lobe-pump", ["meanQ", "meanT"])


def trap(contest: Contest) -> Times:
    """`langmuir-trap`, against the release"""
    return against_release(contest, "langmuir-trap", ["captured"])


def vibrating_threads(contest: Contest) -> Times:
    """The cylinder on springs on two threads, against one"""
    one, two = (contest.ours(CASES / "vibrating-cylinder", threads=count) for count in (1, 2))
    return one["wall"], two["wall"]


def cylinder_followed(contest: Contest) -> Times:
    """An oscillating cylinder to 1 % on a grid that follows, against our own that stands"""
    runs = [contest.ours(CYLINDER), contest.ours(FOLLOWED)]
    errors = [cylinder_error(contest, run) for run in runs]
    require(max(errors) <= 0.01, f"the errors on the two grids are {errors}")
    return runs[0]["wall"], runs[1]["wall"]


def adaptive_cylinder(contest: Contest) -> Times:
    """The adaptive step on that standing grid, against our best fixed step and scheme at the same error"""
    runs = [contest.ours(CYLINDER), contest.ours(CYLINDER, "time=(end: 10)")]
    errors = [cylinder_error(contest, run) for run in runs]
    require(errors[1] <= 1.25 * errors[0], f"the errors of the fixed and the adaptive step are {errors}")
    return runs[0]["wall"], runs[1]["wall"]


def adaptive_dye(contest: Contest) -> Times:
    """The adaptive step on a stirred front of dye, against a fixed one with the same variance to 0.1 %"""
    runs = [contest.ours(CASES / "stirred-dye", *step) for step in (["time.step=0.05"], [])]
    agree(runs, "variance", 0.001)
    return runs[0]["wall"], runs[1]["wall"]


def agree(runs: list[Summary], monitor: str, within: float) -> Times:
    first, second = (run["monitors"][monitor] for run in runs)
    require(abs(first / second - 1) <= within, f"the two runs give {first} and {second} for `{monitor}`")
    return runs[0]["wall"] / runs[0]["substeps"], runs[1]["wall"] / runs[1]["substeps"]


def disks(contest: Contest) -> Times:
    """A step with 100 free disks, against the release"""
    runs = [contest.ours(CASES / "many-disks", released=choice) for choice in (True, False)]
    return agree(runs, "fall", 0.01)


def disks_to_one(contest: Contest) -> Times:
    """The same, against our own step with one disk"""
    one, all_of_them = (contest.ours(CASES / "many-disks", f"params.n={n}") for n in (1, 100))
    return one["wall"] / one["substeps"], all_of_them["wall"] / all_of_them["substeps"]


def semi_implicit(contest: Contest) -> Times:
    """A `SemiImplicit` step of the moving vortex on 48², against our own `Explicit` one"""
    changes = ("grid.cells=(48,48)", "time.end=0.25")
    kinds = ("Explicit", "SemiImplicit")
    return agree([contest.ours("moving-vortex", *changes, f"method.convection={k}") for k in kinds], "torque", 0.01)


def threads(contest: Contest) -> Times:
    """A step with 100,000 unknowns on two threads, against one"""
    changes = ("grid.cells=(108,108)", "time.end=0.5")
    return agree([contest.ours("moving-vortex", *changes, threads=count) for count in (1, 2)], "torque", 1e-6)


COMPARISONS: dict[str, Callable[[Contest], Times]] = {
    work.__name__: work
    for work in (
        *(vortex, vortex_pinned, vortex_fine, dfg3, foil, bubble, flag),
        *(vibrating, fast_foil, pump, trap, vibrating_threads),
        *(cylinder_followed, adaptive_cylinder, adaptive_dye),
        *(disks, disks_to_one, semi_implicit, threads),
    )
}


def check_margins(contest: Contest) -> None:
    """Our settings must not owe their accuracy to errors that cancel. So each is tried with one cell more each way, and
    with its grid shifted by a third of a cell, unless the box's sides are walls of the problem."""
    for case, change in [
        ("moving-vortex", ["grid.cells=(14,14)"]),
        ("moving-vortex", ["grid.x=(-0.949,1.051)", "grid.y=(-0.949,1.051)"]),
        ("moving-vortex-fine", ["grid.cells=(18,18)"]),
        ("moving-vortex-fine", ["grid.x=(-0.961,1.039)", "grid.y=(-0.961,1.039)"]),
        ("cylinder-2d3", ["grid.cells=(45,11)"]),
        ("rising-bubble", ["grid.cells=(6,21)"]),
        ("flag-fsi3", ["grid.cells=(13,3)"]),
        ("thrusting-foil", ["grid.cells=(10,10)"]),
        ("thrusting-foil", ["grid.x=(-22.22,25.78)", "grid.y=(-22.22,25.78)"]),
    ]:
        accurate(contest.ours(CASES / case, *change))
    for case, names, changes in [
        ("vibrating-cylinder", ["Ay", "f"], [["grid.cells=(5,5)"], ["grid.x=(-31.96,32.04)", "grid.y=(-31.96,32.04)"]]),
        ("lobe-pump", ["meanQ", "meanT"], [["grid.cells=(21,23)"], ["grid.y=(-2.67,2.83)"]]),
    ]:
        for change in changes:
            against_release(contest, CASES / case, names, *change)
    for folder, change in [
        (CYLINDER, ["grid.cells=(8,9)"]),
        (FOLLOWED, ["grid.cells=(7,8)"]),
        (FOLLOWED, ["grid.x=(-4.352,3.648)"]),
    ]:
        error = cylinder_error(contest, contest.ours(folder, *change))
        require(error <= 0.01, f"{folder.name} with {change} has an error of {error}")
