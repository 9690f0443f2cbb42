"""Needs a running Slurm: start pytest under scripts/with-slurm."""

import json
import os
import shutil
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


def ghostfem(folder, *arguments, **environment):
    (folder / "case.ron").write_text(SETTINGS)
    (folder / "case.rhai").write_text(SCRIPT)
    command = [shutil.which("ghostfem"), *arguments]
    return subprocess.run(
        command, cwd=folder, capture_output=True, text=True, check=False, env=os.environ | environment
    )


def wrap(folder, program, lines):
    """A PATH on which these lines of shell come before Slurm's own program."""
    (folder / "bin").mkdir(exist_ok=True)
    (folder / "bin" / program).write_text(f"#!/bin/bash\nreal={shutil.which(program)}\n{lines}\n")
    (folder / "bin" / program).chmod(0o755)
    return f"{folder / 'bin'}:{os.environ['PATH']}"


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


# Limits on associations need Slurm's accounting database, so this stands in for MaxSubmitJobs=3, in Slurm's words.
LIMITED = """for a; do case $a in --array=0-*) last=${a#--array=0-};; esac; done
if [ $(( $(squeue -h -r | wc -l) + ${last%\\%*} )) -ge 3 ]; then
  echo "sbatch: error: AssocMaxSubmitJobLimit" >&2; exit 1
fi
exec $real "$@"
"""


def test_what_a_submit_limit_left_out_is_submitted_later(tmp_path):
    path, sweep = (
        wrap(tmp_path, "sbatch", LIMITED),
        ["sweep", ".", "--vary=params.lid=1,2,3,4,5,6", "--slurm", "--out=s"],
    )
    first = ghostfem(tmp_path, *sweep, "--detach", "--", "--begin=now+3", PATH=path)
    assert "left out 3 runs" in first.stderr
    second = ghostfem(tmp_path, *sweep, PATH=path)
    assert second.returncode == 0, second.stderr
    assert list(pd.read_csv(tmp_path / "s/sweep.csv")["status"]) == 6 * ["finished"]
    assert sum(len(members) for _, members in json.loads((tmp_path / "s/sweep.json").read_text())["jobs"]) == 6


def test_jobs_limits_the_whole_sweep_and_nothing_hides_what_is_queued(tmp_path):
    sweep = ["sweep", ".", "--vary=params.lid=1,2,3,4,5", "--out=s"]
    # A sweep is not judged by this machine's memory.
    held = ghostfem(tmp_path, *sweep, "--slurm", "--jobs=1", "--detach", "--", "--hold", SLURM_MEM_PER_NODE="1")
    assert held.returncode == 0, held.stderr
    first, second = (job for job, _ in json.loads((tmp_path / "s/sweep.json").read_text())["jobs"])
    assert f"afterany:{first}" in subprocess.check_output(["squeue", "-h", "-j", second, "-o", "%E"], text=True)
    assert ghostfem(tmp_path, *sweep, "--gather", SQUEUE_STATES="RUNNING").returncode == 0
    assert set(pd.read_csv(tmp_path / "s/sweep.csv")["status"]) == {"pending"}
    assert "squeue did not start" in ghostfem(tmp_path, *sweep, "--gather", PATH="/nowhere").stderr
    subprocess.run(["scancel", first, second], check=True)


def test_squeue_is_asked_on_the_cluster_that_took_the_job(tmp_path):
    wrap(tmp_path, "sbatch", 'echo "$($real "$@");far"')
    path = wrap(tmp_path, "squeue", '[ "${@: -1}" = --clusters=far ] && echo "CLUSTER: far" && $real "${@:1:$#-1}"')
    done = ghostfem(tmp_path, "sweep", ".", "--vary=params.lid=1", "--slurm", "--out=s", PATH=path)
    assert done.returncode == 0, done.stderr
    assert "did not answer" not in done.stderr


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


def test_quiet_does_not_hide_the_job(tmp_path):
    done = ghostfem(tmp_path, "sweep", ".", "--vary=params.lid=1,4", "--slurm", "--out=s", "--", "--quiet", "-Q")
    assert done.returncode == 0, done.stderr
    assert list(pd.read_csv(tmp_path / "s/sweep.csv")["status"]) == 2 * ["finished"]


def test_a_full_controller_is_a_queue_limit(tmp_path):
    full = LIMITED.replace("AssocMaxSubmitJobLimit", "Batch job submission failed: MaxJobCount limit reached")
    sweep = ["sweep", ".", "--vary=params.lid=1,2,3,4,5", "--slurm", "--out=s"]
    done = ghostfem(tmp_path, *sweep, PATH=wrap(tmp_path, "sbatch", full))
    assert done.returncode == 0, done.stderr
    assert list(pd.read_csv(tmp_path / "s/sweep.csv")["status"]) == 5 * ["finished"]
