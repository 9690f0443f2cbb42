#!/usr/bin/env python3
"""Time ghostfem against ngsxfem and NGSolve, alternately and on the same cores, and check both sides' accuracy.

The peers are installed in target/peers the first time. Our times are of the whole process, output included; the peers'
are their own, which leave out their imports.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from runs import ROOT, Summary, build, run_command, table

PEERS = ROOT / "benches" / "peers"
CASES = ROOT / "benches" / "cases"


@dataclass
class Bench:
    """How to run either side."""

    program: Path
    python: Path
    threads: int
    repeats: int

    def ours(self, case: str | Path, *changes: str, threads: int | None = None) -> Summary:
        """The summary, with the process's `wall` time and peak `bytes`."""
        with tempfile.TemporaryDirectory() as out:
            command = [*run_command(self.program, case, Path(out), *changes), f"--threads={threads or self.threads}"]
            started = time.perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            wall = time.perf_counter() - started
            require(process.returncode == 0, f"{case} failed")
            summary: Summary = json.loads((Path(out) / "summary.json").read_text())
        return summary | {"wall": wall, "bytes": 1024 * usage.ru_maxrss}

    def peer(self, script: str, *options: str) -> Summary:
        """The line of JSON that a peer prints."""
        environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
        command = [str(self.python), "-B", script, f"--threads={self.threads}", *options]
        output = subprocess.run(command, cwd=PEERS, env=environment, check=True, capture_output=True, text=True)
        result: Summary = json.loads(output.stdout.splitlines()[-1])
        return result


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise SystemExit(otherwise)


def accurate(summary: Summary) -> Summary:
    require(all(verdict["met"] for verdict in summary["expect"].values()), f"not accurate: {summary['expect']}")
    return summary


def vortex(bench: Bench) -> tuple[float, float]:
    """Moving vortex to 4e-5 in velocity and 3e-3 in pressure"""
    peer = bench.peer("moving_vortex.py", "--n=64")
    require(peer["velocity_error"] <= 4e-5 and peer["pressure_error"] <= 3e-3, f"the peer is not accurate: {peer}")
    return peer["wall_seconds"], accurate(bench.ours(CASES / "moving-vortex"))["wall"]


def dfg3(bench: Bench) -> tuple[float, float]:
    """DFG 2D-3, against the body-fitted NGSolve"""
    peer = bench.peer("channel_fitted.py")
    limits = {"drag_max": 0.001, "lift_max": 0.01, "pressure_drop": 0.01}
    require(all(abs(peer["relative_errors"][name]) <= limit for name, limit in limits.items()), f"the peer: {peer}")
    return peer["wall_seconds"], accurate(bench.ours(CASES / "cylinder-2d3"))["wall"]


def foil(bench: Bench) -> tuple[float, float]:
    """The thrusting foil to 1 %, against the body-fitted NGSolve"""
    peer = bench.peer("foil_fitted.py", "--order=3", "--size=0.06", "--step=0.0125")
    require(abs(peer["thrust"] / 0.746 - 1) <= 0.01 and abs(peer["lift_rms"] / 3.835 - 1) <= 0.01, f"the peer: {peer}")
    return peer["wall_seconds"], accurate(bench.ours(CASES / "thrusting-foil"))["wall"]


def free(bench: Bench) -> tuple[float, float]:
    """A free body, against our own prescribed one"""
    prescribed, freed = (bench.ours(CASES / "free-ellipse", f"params.free={choice}") for choice in ("false", "true"))
    return prescribed["wall"], freed["wall"]


COMPARISONS: dict[str, Callable[[Bench], tuple[float, float]]] = {
    work.__name__: work for work in (vortex, dfg3, foil, free)
}


def compare(bench: Bench, name: str) -> list[str]:
    pairs = [COMPARISONS[name](bench) for _ in range(bench.repeats)]
    peer, ours = (statistics.median(side) for side in zip(*pairs, strict=True))
    ratios = ", ".join(f"{theirs / own:.3g}" for theirs, own in pairs)
    return [COMPARISONS[name].__doc__ or name, f"{peer:.3g} s", f"{ours:.3g} s", ratios]


def scaling(bench: Bench) -> str:
    """A dozen steps of a moving body at two sizes, on one thread and on all, with the rates of the two main kernels."""
    rows = []
    for cells, threads in [(cells, threads) for threads in sorted({1, bench.threads}) for cells in (100, 320)]:
        changes = (f"grid.cells=({cells}, {cells})", "time.step_per_h=0.5", f"time.end={12 / cells}")
        runs = [bench.ours("moving-vortex", *changes, threads=threads) for _ in range(bench.repeats)]
        best = min(runs, key=lambda summary: summary["wall"])
        work, seconds = best["solver_work"], best["seconds_by_phase"]
        rates = [
            work["factorisation_flops"] / seconds["factorisation"],
            work["substitution_flops"] / seconds["substitution"],
            work["substitution_bytes"] / seconds["substitution"],
        ]
        cost = [f"{best['wall']:.3g} s", f"{best['bytes'] / best['unknowns']:.0f}"]
        rows.append([f"{cells}²", str(threads), str(best["unknowns"]), *cost, *(f"{r / 1e9:.0f}" for r in rates)])
    kernels = ["factorisation, GFLOP/s", "substitution, GFLOP/s", "substitution, GB/s"]
    return table(["grid", "threads", "unknowns", "time", "bytes an unknown", *kernels], rows)


def install_peers() -> Path:
    python = ROOT / "target" / "peers" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parent.parent], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", PEERS / "requirements.txt"], check=True)
    return python


def main() -> None:
    everything = [*COMPARISONS, "scaling", "limits"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=everything, default=everything)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.threads])
    bench = Bench(build(), install_peers(), options.threads, options.repeats)
    rows = [compare(bench, name) for name in COMPARISONS if name in options.only]
    print(table(["work", "peer", "ghostfem", "times faster, each round"], rows), flush=True)
    if "scaling" in options.only:
        print(scaling(bench), flush=True)
    if "limits" in options.only:
        limits = bench.peer("machine_limits.py")
        print(f"This machine: {limits['gflops']:.0f} GFLOP/s in dense products, {limits['gbytes']:.0f} GB/s of reads.")


if __name__ == "__main__":
    main()
