"""Tests of the output in other people's programs. They run the `ghostfem` that is on the PATH."""

import subprocess

import pytest


@pytest.fixture(scope="session")
def vortex(tmp_path_factory):
    out = tmp_path_factory.mktemp("vortex")
    changes = ["output.every=0.25", "grid.refine=[(x: (0.3, 0.8), y: (0, 0.5), levels: 1)]", "title=<b id=x>&</title>"]
    subprocess.run(["ghostfem", "run", "moving-vortex", f"--out={out}", *(f"--set={c}" for c in changes)], check=True)
    return out
