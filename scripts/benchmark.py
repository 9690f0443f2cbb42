#!/usr/bin/env python3
"""Time ghostfem against ngsxfem, NGSolve and its own release, alternately on the same cores, and check both sides.

Our times are of the whole process, output included; the peers' are their own, which leave out their imports.
"""

import argparse
import json
import os
import statistics
import subprocess
from pathlib import Path

from comparisons import COMPARISONS, check_margins
from contest import CASES, Contest
from runs import ROOT, table

# For each degree: the step over h, and the cells a side.
OUR_SERIES = {
    2: (0.5, (16, 32, 64)),
    3: (0.35, (12, 18, 28)),
    4: (0.2, (10, 14, 22)),
    5: (0.12, (9, 13, 17)),
    6: (0.085, (7, 10, 13)),
}
PEER_SERIES = {2: (16, 32, 48), 3: (12, 20, 32)}


def compare(contest: Contest, name: str) -> list[str]:
    pairs = [COMPARISONS[name](contest) for _ in range(contest.repeats)]
    other, ours = (statistics.median(side) for side in zip(*pairs, strict=True))
    ratios = ", ".join(f"{theirs / own:.3g}" for theirs, own in pairs)
    return [COMPARISONS[name].__doc__ or name, f"{other:.3g} s", f"{ours:.3g} s", ratios]


def sizes() -> list[tuple[str, str | Path, list[str]]]:
    """Each problem's name, case and changes. Like ones have about 50,000 unknowns and then ten times as many."""
    problems: list[tuple[str, str | Path, list[str]]] = []
    for degree, cells in [(degree, nodes // degree) for degree in (2, 3, 4, 5, 6) for nodes in (150, 480)]:
        step = 0.8 * OUR_SERIES[degree][0] * 2 / cells
        changes = [f"grid.cells=({cells}, {cells})", f"method.degree={degree}", f"time=(end: {6 * step}, step: {step})"]
        problems.append((f"a rigid body, degree {degree}", "moving-vortex", changes))
    for kind, name in (("bubble", "an interface, degree 3"), ("solid", "an elastic body, degree 3")):
        for cells in (50, 158):
            step = 0.1 / cells
            changes = [
                f'params.kind="{kind}"',
                f"grid.cells=({cells}, {cells})",
                f"time=(end: {6 * step}, step: {step})",
            ]
            problems.append((name, CASES / "stirred-blob", changes))
    return [*problems, ("the cylinder on springs, a whole run", CASES / "vibrating-cylinder", [])]


def scaling(contest: Contest) -> str:
    """Six steps of each problem at two sizes, and a grid that adapts, with the rates of the two main kernels."""
    rows = []
    for name, case, changes in sizes():
        run = contest.ours(case, *changes)
        work, seconds = run["solver_work"], run["seconds_by_phase"]
        rates = [
            work["factorisation_flops"] / seconds["factorisation"],
            work["substitution_flops"] / seconds["substitution"],
            work["substitution_bytes"] / seconds["substitution"],
        ]
        cost = [f"{run['wall']:.3g} s", f"{run['bytes'] / run['unknowns']:.0f}"]
        rows.append([name, str(run["unknowns"]), *cost, *(f"{rate / 1e9:.0f}" for rate in rates)])
    kernels = ["factorisation, GFLOP/s", "substitution, GFLOP/s", "substitution, GB/s"]
    return table(["", "unknowns", "time", "bytes an unknown", *kernels], rows)


def plot(contest: Contest) -> None:
    """Remakes docs/cost.svg."""
    series: dict[str, list[tuple[float, float]]] = {}
    for degree, (step, grids) in OUR_SERIES.items():
        changes = (f"method.degree={degree}", f"time.step_per_h={step}")
        runs = [contest.ours(CASES / "moving-vortex", *changes, f"grid.cells=({n}, {n})") for n in grids]
        series[f"ghostfem, degree {degree}"] = [(run["wall"], run["errors"]["velocity_l2"]) for run in runs]
    for degree, grids in PEER_SERIES.items():
        runs = [contest.peer("moving_vortex.py", f"--order={degree}", f"--n={n}", f"--dt={0.8 / n}") for n in grids]
        series[f"ngsxfem, degree {degree}"] = [(run["wall_seconds"], run["velocity_error"]) for run in runs]
    command = [str(contest.python), "-B", str(ROOT / "scripts" / "cost_plot.py"), str(ROOT / "docs" / "cost.svg")]
    subprocess.run(command, input=json.dumps(series), text=True, check=True)


def main() -> None:
    everything = [*COMPARISONS, "margins", "scaling", "plot", "limits"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=everything, default=everything)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.threads])
    contest = Contest(options.threads, options.repeats)
    print(table(["work", "other side", "ghostfem", "times faster, each round"], []), end="")
    for name in (name for name in COMPARISONS if name in options.only):
        print("| " + " | ".join(compare(contest, name)) + " |", flush=True)
    if "margins" in options.only:
        check_margins(contest)
        print("\nOur settings are accurate on the neighbouring grids too.", flush=True)
    if "scaling" in options.only:
        print("\n" + scaling(contest), flush=True)
    if "plot" in options.only:
        plot(contest)
    if "limits" in options.only:
        limits = contest.peer("machine_limits.py")
        print(f"This machine: {limits['gflops']:.0f} GFLOP/s in dense products, {limits['gbytes']:.0f} GB/s of reads.")


if __name__ == "__main__":
    main()
