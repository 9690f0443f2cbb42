"""What the scripts that drive many runs share."""

import json
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PAPER_METHOD = "method=(wall: Shifted, small_cuts: Snap, penalty: Global, extension: Aslam)"

Summary = dict[str, Any]


def build(folder: Path = ROOT, *options: str) -> Path:
    """Build the program and return its path."""
    command = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics", *options]
    output = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    return Path(next(path for line in output.splitlines() if (path := json.loads(line).get("executable"))))


def run_command(program: Path, case: str | Path, out: Path, *changes: str) -> list[str]:
    """The command line of one run, with a --set for each change."""
    settings = [word for change in changes for word in ("--set", change)]
    return [str(program), "run", str(case), "--json", "--out", str(out), *settings]


def run(program: Path, case: str | Path, out: Path, *changes: str) -> Summary:
    """Run a case and return its summary."""
    done = subprocess.run(run_command(program, case, out, *changes), capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{case} failed:\n{done.stderr}")
    summary: Summary = json.loads(done.stdout)
    return summary


def table(header: list[str], rows: list[list[str]]) -> str:
    """A Markdown table."""
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows]) + "\n"
