"""How the benchmark builds and runs each side."""

import csv
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from runs import ROOT, Summary, build, run_command

PEERS = ROOT / "benches" / "peers"
CASES = ROOT / "benches" / "cases"
RELEASE = "b27a723"


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise SystemExit(otherwise)


@dataclass(frozen=True)
class Contest:
    """Each side is built or installed under target/ when it is first needed."""

    threads: int
    repeats: int

    @cached_property
    def program(self) -> Path:
        return build()

    @cached_property
    def release(self) -> Path:
        folder = ROOT / "target" / f"baseline-{RELEASE}"
        if not folder.exists():
            archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(folder, filter="data")
        return build(folder, "--target-dir=target")

    @cached_property
    def python(self) -> Path:
        python = ROOT / "target" / "peers" / "bin" / "python"
        if not python.exists():
            subprocess.run([sys.executable, "-m", "venv", python.parent.parent], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", PEERS / "requirements.txt"], check=True)
        return python

    @cached_property
    def developed_foil(self) -> Path:
        """A run past the start of the fast foil. The release makes it, so that both sides can read it."""
        out = ROOT / "target" / "developed-foil"
        if not out.exists():
            command = run_command(self.release, CASES / "fast-foil", out, "time.end=4", "grid.adapt.levels=9")
            subprocess.run(command, check=True, capture_output=True)
        return out

    def ours(
        self,
        case: str | Path,
        *changes: str,
        threads: int | None = None,
        released: bool = False,
        start: Path | None = None,
    ) -> Summary:
        """The summary, with the process's `wall` time and peak `bytes`, and the monitors' `series`."""
        program = self.release if released else self.program
        with tempfile.TemporaryDirectory() as out:
            command = [*run_command(program, case, Path(out), *changes), f"--threads={threads or self.threads}"]
            command += [f"--start-from={start}"] if start else []
            started = time.perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            wall = time.perf_counter() - started
            require(process.returncode == 0, f"{case} failed with {changes}")
            summary: Summary = json.loads((Path(out) / "summary.json").read_text())
            rows = list(csv.DictReader((Path(out) / "monitors.csv").read_text().splitlines()))
        series = {name: [float(row[name]) for row in rows] for name in rows[0]}
        return summary | {"wall": wall, "bytes": 1024 * usage.ru_maxrss, "series": series}

    def peer(self, script: str, *options: str) -> Summary:
        """The line of JSON that a peer prints."""
        environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
        command = [str(self.python), "-B", script, f"--threads={self.threads}", *options]
        output = subprocess.run(command, cwd=PEERS, env=environment, check=True, capture_output=True, text=True)
        result: Summary = json.loads(output.stdout.splitlines()[-1])
        return result
