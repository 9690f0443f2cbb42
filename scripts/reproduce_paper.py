#!/usr/bin/env python3
"""Reproduce the paper's tables and figures, and the tables of these docs.

The tables go to standard output. Each convergence figure is a converge.svg, and each figure of a flow a report.html,
under the output folder.
"""

import argparse
import csv
import subprocess
from collections.abc import Callable
from pathlib import Path

from runs import PAPER_METHOD, ROOT, build, run, table

Part = Callable[[Path, Path], str]


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def orders(program: Path, out: Path) -> str:
    """Kim-Moin: total errors at 64² and their orders from 32², with the paper's method and with the defaults."""
    rows = []
    for case in sorted(path.name for path in (ROOT / "cases").glob("kim-moin-*")):
        row = [case]
        for name, method in (("paper", PAPER_METHOD), ("default", "method=()")):
            folder = out / f"{case}-{name}"
            command = [str(program), "converge", case, "--cells=16,32,64", f"--set={method}", f"--out={folder}"]
            subprocess.run(command, check=True, capture_output=True)
            last = read_csv(folder / "converge.csv")[-1]
            norms = ["velocity_l2_total", "velocity_h1_total"] + (["velocity_l2"] if name == "paper" else [])
            row += [f"{float(last[norm]):.1e} ({float(last[norm + '_order']):.2f})" for norm in norms]
        rows.append(row)
    return table(["case", "L2", "H1", "final L2", "L2, defaults", "H1, defaults"], rows)


def methods(program: Path, out: Path) -> str:
    """The moving vortex at 48² and a step of h/4, changing one choice at a time."""
    choices = ["", "wall: Shifted", "small_cuts: Snap", "penalty: Global", "extension: Aslam"]
    rows = []
    for method in [*(f"method=({choice})" for choice in [*choices, "convection: SemiImplicit"]), PAPER_METHOD]:
        summary = run(program, "moving-vortex", out / "methods", "grid.cells=(48,48)", "time.step_per_h=0.25", method)
        figures = [summary["errors"]["velocity_l2"], summary["errors"]["pressure_l2"], summary["report"]["force_rms"]]
        name = "the paper's four" if method == PAPER_METHOD else method[len("method=(") : -1] or "the defaults"
        rows.append([name, *(f"{figure:.1e}" for figure in figures), f"{summary['seconds']:.1f}"])
    return table(["method", "velocity error", "pressure error", "force noise", "seconds"], rows)


def cylinder(program: Path, out: Path) -> str:
    """The paper's table of the cylinder at Re 100."""
    names = ["drag_max", "lift_max", "strouhal", "pressure_drop_mid"]
    rows = [["the paper", "104407", "3.20227", "1.00773", "0.30303", "2.50133"]]
    for case in ("cylinder-2d2-paper", "cylinder-2d2"):
        summary = run(program, case, out / case)
        rows.append([case, str(summary["unknowns"]), *(f"{summary['report'][name]:.5f}" for name in names)])
    rows.append(["converged", "", *(str(summary["expect"][name]["expected"]["value"]) for name in names)])
    return table(["", "unknowns", "Cd max", "Cl max", "Strouhal", "Δp"], rows)


def centres(program: Path, out: Path, case: str, name: str, *changes: str) -> list[str]:
    run(program, case, out / name, *changes)
    found = read_csv(out / name / "vortices.csv")
    return [name, " ".join(f"({float(row['x']):.2f}, {float(row['y']):.2f})" for row in found)]


def flowers(program: Path, out: Path) -> str:
    """Vortex centres at t = 10 in the cavities and round the rotating flower."""
    cases = [f"flower-cavity-re{re}" for re in (1, 10, 100, 1000)] + [f"rotating-flower-re{re}" for re in (1, 100)]
    return table(["case", "centres, strongest first"], [centres(program, out, case, case) for case in cases])


def bubbles(program: Path, out: Path) -> str:
    """Vortex centres at each quarter of the bubbles' first period."""
    rows = [
        centres(program, out, case, f"{case}-{quarter}", f"time.end={quarter * 0.025:.3f}")
        for case in ("bubble-translating", "bubble-deforming")
        for quarter in (1, 2, 3, 4)
    ]
    return table(["case and quarter", "centres, strongest first"], rows)


def main() -> None:
    parts: dict[str, Part] = {part.__name__: part for part in (orders, methods, cylinder, flowers, bubbles)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--out", type=Path, default=Path("out/paper"))
    options = parser.parse_args()
    program = build()
    for name in options.only:
        print(f"{parts[name].__doc__}\n\n{parts[name](program, options.out)}", flush=True)


if __name__ == "__main__":
    main()
