"""Draws the benchmark's errors against its times, which come as JSON on the standard input, into the file named."""

import json
import sys

import matplotlib
from matplotlib.figure import Figure


def main() -> None:
    matplotlib.rcParams["svg.fonttype"] = "none"
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, points in json.load(sys.stdin).items():
        axes.loglog(*zip(*points, strict=True), "o-" if name.startswith("ghostfem") else "s--", label=name)
    axes.set(xlabel="seconds", ylabel="relative error of the velocity", title="The moving vortex")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    figure.savefig(sys.argv[1], metadata={"Date": None})


if __name__ == "__main__":
    main()
