"""Needs a running Slurm: start pytest under scripts/with-slurm."""

import json
import subprocess
import time

import pandas as pd

SETTINGS = """(
    params: (lid: 1, note: ""),
    grid: (x: (0, 1), y: (0, 1), cells: (8, 8)),
    fluid: (viscosity: 1),
    time: (end: 0.1, step: 0.05),
)"""
SCRIPT = """boundary("top", velocity([params.lid, 0]));
monitor("u", |flow| flow.velocity(0.5, 1)[0]);
monitor("v", |flow| flow.velocity(0.2, 0.7)[1]);
report(|run| #{ root: sqrt(params.lid) });"""


def ghostfem(folder, *arguments):
    (folder / "case.ron").write_text(SETTINGS)
    (folder / "case.rhai").write_text(SCRIPT)
    return subprocess.run(["ghostfem", *arguments], cwd=folder, capture_output=True, text=True, check=False)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_sweep_longer_than_an_array_waits_and_gathers(tmp_path):
    out = "it's 100%a $(true)"
    vary = ["--vary=params.lid=4,-1,9,16,25", '--vary=params.note="; touch x"']
    done = ghostfem(tmp_path, "sweep", ".", *vary, "--slurm", f"--out={out}", "--", "--time=5")
    assert done.returncode == 1, done.stderr
    assert done.stderr.count("as job array") == 2
    table = pd.read_csv(tmp_path / out / "sweep.csv")
    assert list(table["status"]) == ["finished", "failed", "finished", "finished", "finished"]
    assert list(table["root"].dropna()) == [2, 3, 4, 5]


def test_sbatch_gets_its_options(tmp_path):
    done = ghostfem(tmp_path, "sweep", ".", "--vary=params.lid=1", "--slurm", "--", "--partition=absent")
    assert done.returncode == 2
    assert "partition" in done.stderr


def test_a_requeued_task_resumes_and_is_gathered_later(tmp_path):
    long = ["--set=time.end=400", "--set=grid.cells=(16,16)"]
    assert (
        ghostfem(tmp_path, "sweep", ".", *long, "--vary=params.lid=1", "--slurm", "--detach", "--out=s").returncode == 0
    )
    monitors = tmp_path / "s/runs/lid=1/monitors.csv"
    job = json.loads((tmp_path / "s/sweep.json").read_text())["jobs"][0][0]
    wait_until(lambda: monitors.exists() and monitors.stat().st_size > 2000)
    subprocess.run(["scontrol", "requeue", job], check=True)
    wait_until(lambda: (monitors.parent / "summary.json").exists())

    def status():
        ghostfem(tmp_path, "sweep", ".", "--gather", "--out=s")
        # Slurm holds a requeued job back for two minutes unless told not to.
        subprocess.run(["scontrol", "update", f"job={job}", "StartTime=now"], capture_output=True, check=False)
        return pd.read_csv(tmp_path / "s/sweep.csv")["status"][0]

    wait_until(lambda: status() == "finished")
    assert "resuming from t" in (tmp_path / f"s/slurm/{job}_0.log").read_text()
    ghostfem(tmp_path, "run", ".", *long, "--threads=1", "--out=whole")
    assert monitors.read_bytes() == (tmp_path / "whole/monitors.csv").read_bytes()
