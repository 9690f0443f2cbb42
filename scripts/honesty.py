#!/usr/bin/env python3
"""How often a stated uncertainty covers the true error, and by how much, for each kind of study."""

import argparse
import csv
import json
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from random import Random

from known_flows import IN_TIME, STEADY, Flow, Maker, pulsing_cubic, shaken_wall, stokes_sphere

FLOWS: dict[str, list[Maker]] = {
    "goals": STEADY,
    "cells": STEADY + IN_TIME,
    "degrees": STEADY + IN_TIME,
    "tolerances": STEADY + IN_TIME,
    "steps": [shaken_wall, pulsing_cubic],
    "boxes": [stokes_sphere],
    "alone": [*STEADY, *IN_TIME, stokes_sphere],
}


@dataclass
class Number:
    flow: str
    name: str
    error: float
    uncertainty: float | None


def plan(kind: str, flow: Flow, random: Random) -> tuple[str, list[str]]:
    """case.ron, and the options. Whatever a study does not vary is made fine enough not to matter."""
    degree = random.choice([2, 3, 3, 4])
    adapt, options = "", []
    time = "scheme: Steady" if flow.end is None else f"end: {flow.end}"
    if flow.end is not None and kind not in ("steps", "alone"):
        time += f", step: {flow.end / 150}"
    if kind == "goals":
        goals = json.dumps(random.sample(list(flow.numbers), 2))
        tolerance = random.choice([1e-2, 1e-3, 1e-3 if degree == 2 else 1e-4])
        adapt = f"adapt: (levels: 9, tolerance: {tolerance}, goals: {goals})"
    elif kind == "cells":
        options = ["--cells", ",".join(str(flow.cells[0] * k // 2) for k in (2, 3, 4))]
    elif kind == "degrees":
        options = ["--degrees", "2,3,4"]
    elif kind == "tolerances":
        adapt, options = "adapt: (levels: 4)", ["--tolerances", "1e-2,1e-3,1e-4"]
    elif kind == "steps":
        assert flow.end is not None
        degree, count = 6, random.choice([20, 30])
        flow.cells = (2, 4 * flow.cells[1])
        options = ["--steps", ",".join(str(flow.end / (k * count)) for k in (1, 2, 4))]
    elif kind == "boxes":
        degree, adapt, options = 4, "adapt: (levels: 5, tolerance: 1e-4)", ["--boxes", "1,2,4"]
    elif flow.x[1] > 10 or random.random() < 0.5:
        adapt = "adapt: (levels: 5, tolerance: 0.01)"
    grid = f"x: {flow.x}, y: {flow.y}, cells: {flow.cells}, axisymmetric: {str(flow.axisymmetric).lower()}, {adapt}"
    return (
        f"(grid: ({grid}), fluid: (viscosity: {flow.viscosity}), time: ({time}), method: (degree: {degree}))",
        options,
    )


def trial(program: str, out: Path, kind: str, seed: int) -> list[Number]:
    random = Random(f"{kind} {seed}")
    maker = FLOWS[kind][seed % len(FLOWS[kind])]
    flow = maker(random)
    settings, options = plan(kind, flow, random)
    case = out / f"{kind}-{seed}"
    case.mkdir(parents=True, exist_ok=True)
    (case / "case.ron").write_text(settings)
    entries = ", ".join(f"{name}: {expression}" for name, (expression, _) in flow.numbers.items())
    (case / "case.rhai").write_text(f"{flow.script}\nreport(|run| {{ let f = run.flow; #{{ {entries} }} }});\n")
    command = [program, "run" if kind == "goals" else "converge", str(case), "--threads=1", f"--out={case / 'out'}"]
    with (case / "log").open("w") as log:
        subprocess.run(command + options, check=True, stdout=log, stderr=log)
    if kind == "goals":
        summary = json.loads((case / "out" / "summary.json").read_text())
        found = {name: (value, summary["uncertainty"].get(name)) for name, value in summary["report"].items()}
    else:
        with (case / "out" / "estimates.csv").open() as file:
            rows = list(csv.DictReader(file))
        found = {r["name"]: (float(r["estimate"]), float(r["uncertainty"]) if r["uncertainty"] else None) for r in rows}
    return [
        Number(f"{maker.__name__} {seed}", name, abs(found[name][0] - truth), found[name][1])
        for name, (_, truth) in flow.numbers.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(FLOWS), help=f"some of {', '.join(FLOWS)}")
    parser.add_argument("--program", default="target/release/ghostfem")
    parser.add_argument("--out", type=Path, default=Path("out/honesty"))
    parser.add_argument("--numbers", type=int, default=200, help="the fewest with an uncertainty, for each kind")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()

    print("| study | numbers | with no uncertainty | covered | median uncertainty over error | worst miss |")
    print("|---|---|---|---|---|---|")
    for kind in options.kinds:
        numbers: list[Number] = []
        seed = options.seed
        while sum(number.uncertainty is not None for number in numbers) < options.numbers:
            seeds = range(seed, seed + max(len(FLOWS[kind]), 8))
            with ThreadPoolExecutor(options.jobs) as pool:
                for future in [pool.submit(trial, options.program, options.out, kind, own) for own in seeds]:
                    numbers += future.result()
            seed = seeds.stop
        ratios = [own.uncertainty / max(own.error, 1e-300) for own in numbers if own.uncertainty is not None]
        covered = sum(ratio >= 1 for ratio in ratios) / len(ratios)
        print(
            f"| {kind} | {len(ratios)} | {len(numbers) - len(ratios)} | {100 * covered:.1f} % "
            f"| {statistics.median(ratios):.1f} | {1 / max(min(ratios), 1e-300):.2g} times |",
            flush=True,
        )
        with (options.out / f"{kind}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([own.flow, own.name, own.error, own.uncertainty] for own in numbers)


if __name__ == "__main__":
    main()
