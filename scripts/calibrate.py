#!/usr/bin/env python3
"""Show what each factor of the stabilisation does at a quarter and at four times its value.

    scripts/calibrate.py [FACTOR ...]

It builds a copy of the program whose factors are read from the environment, and runs the probes below, each of which
measures an error. A factor is well chosen if neither change makes all of them smaller.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from runs import ROOT, build, run_command, table

SOURCE = Path("src/fem/stabilisation.rs")
CONSTANT = re.compile(r"^const (\w+): (f64|Range<f64>) = (.*);$", re.MULTILINE)
READER = """
fn changed(name: &str) -> f64 {
    static CHANGE: LazyLock<(String, f64)> = LazyLock::new(|| {
        let read = |key: &str| std::env::var(key).unwrap_or_default();
        (read("FACTOR"), read("TIMES").parse().unwrap_or(1.0))
    });
    if CHANGE.0 == name { CHANGE.1 } else { 1.0 }
}
"""


@dataclass(frozen=True)
class Probe:
    """A run, the value that it reports, and what that should be."""

    title: str
    case: str | Path
    changes: tuple[str, ...]
    name: str
    exact: float = 0.0


PROBES = [
    Probe("fixed wall", "cylinder-2d1", ("method.degree=2",), "drag", 5.57953523),
    Probe("moving wall", "moving-vortex", (), "velocity_l2"),
    Probe("its force", "accelerating-vortex", (), "force_error"),
    Probe("inviscid vortex", "moving-vortex", ("fluid.viscosity=1e-5",), "velocity_l2"),
    Probe("short steps", "moving-vortex", ("time.end=1e-4", "time.step=1e-5"), "pressure_l2"),
    Probe("uniform flow", ROOT / "benches/cases/uniform-flow", (), "worst"),
    Probe("coarse wake", ROOT / "benches/cases/cylinder-2d3", ("grid.refine=[]",), "drag_max", 2.950921575),
]


def adjustable(source: str) -> tuple[str, list[str]]:
    """The source with each use of a constant multiplied by `changed`, and the constants' names."""
    constants = CONSTANT.findall(source)
    source = CONSTANT.sub("", source)
    for name, kind, value in constants:
        scaled = "..".join(f'{end} * changed("{name}")' for end in value.split(".." if kind != "f64" else ";"))
        source = re.sub(rf"\b{name}\b", f"({scaled})", source)
    return "#![allow(unused)]\n" + source + READER, [name for name, _, _ in constants]


def build_adjustable(folder: Path) -> tuple[Path, list[str]]:
    """Build the copy in `folder`."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns("target", ".git", "out"))
    source, names = adjustable((folder / SOURCE).read_text())
    (folder / SOURCE).write_text(source)
    return Path(shutil.copy(build(folder, "--target-dir", str(ROOT / "target")), folder)), names


def error(program: Path, probe: Probe, factor: str, times: float) -> float:
    """The probe's error with one factor changed; infinite if the run fails."""
    with tempfile.TemporaryDirectory() as out:
        command = [*run_command(program, probe.case, Path(out), *probe.changes), "--threads", "1"]
        environment = os.environ | {"FACTOR": factor, "TIMES": str(times)}
        done = subprocess.run(command, capture_output=True, text=True, check=False, env=environment)
    if done.returncode != 0:
        return float("inf")
    summary = json.loads(done.stdout)
    values = summary.get("errors", {}) | summary["monitors"] | summary["report"]
    return abs(float(values[probe.name]) - probe.exact)


def report(program: Path, factors: list[str]) -> str:
    """The errors as they are, and each change's as a multiple of those."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:

        def errors(factor: str, times: float) -> list[float]:
            return list(pool.map(lambda probe: error(program, probe, factor, times), PROBES))

        present = errors("", 1)
        rows = [["error", *(f"{value:.1e}" for value in present)]]
        for factor in factors:
            changes = zip(errors(factor, 0.25), errors(factor, 4), present, strict=True)
            rows.append([f"`{factor}`", *(f"{less / own:.2g}, {more / own:.2g}" for less, more, own in changes)])
    return table(["at ¼, at 4", *(probe.title for probe in PROBES)], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        program, names = build_adjustable(Path(scratch) / "copy")
        unknown = [name for name in sys.argv[1:] if name not in names]
        if unknown:
            raise SystemExit(f"there is no factor {unknown[0]}; choose from {', '.join(names)}")
        print(report(program, sys.argv[1:] or names))


if __name__ == "__main__":
    main()
