"""Turn an output folder into pictures and an animation.

    ghostfem doc --paraview > render.py
    pvbatch render.py out/my-case [--array vorticity]

With no display, put `xvfb-run -a -s '-screen 0 1280x1024x24 -noreset'` in front.
The results go to pictures/ in the output folder.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy

DIVERGING = [(0.23, 0.30, 0.75), (0.87, 0.87, 0.87), (0.71, 0.02, 0.15)]
SEQUENTIAL = [(0.27, 0.00, 0.33), (0.23, 0.32, 0.55), (0.13, 0.57, 0.55), (0.37, 0.79, 0.38), (0.99, 0.91, 0.14)]


def value_range(flow: Any, name: str, times: list[float]) -> tuple[float, float]:
    """The range of a vector's length over all frames, or of all but the extreme 2 % of a scalar in each."""
    ranges = []
    for time in times:
        flow.UpdatePipeline(time)
        values = vtk_to_numpy(servermanager.Fetch(flow).GetPointData().GetArray(name))
        ranges.append(np.percentile(values, [2, 98]) if values.ndim == 1 else [0, np.linalg.norm(values, axis=1).max()])
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the output folder of a run")
    parser.add_argument("--array", default="velocity", help="what to colour by")
    parser.add_argument("--width", type=int, default=960, help="in pixels")
    parser.add_argument("--out", type=Path, help="where the pictures go")
    parser.add_argument("--last", action="store_true", help="draw only the last frame, with no legend")
    options = parser.parse_args()
    if not (options.folder / "flow.pvd").exists():
        parser.error(f"{options.folder} has no flow.pvd; give the output folder of a run")
    flow, bodies = (simple.PVDReader(FileName=str(options.folder / f"{name}.pvd")) for name in ("flow", "bodies"))
    if options.array not in flow.PointData.keys():  # noqa: SIM118 (this is no dict)
        parser.error(f"there is no array {options.array}; choose from {', '.join(flow.PointData.keys())}")
    steps = flow.TimestepValues
    times = ([steps] if isinstance(steps, float) else list(steps) or [0.0])[-1 if options.last else 0 :]
    low, high = value_range(flow, options.array, times)
    left, right, bottom, top = flow.GetDataInformation().GetBounds()[:4]

    view = simple.CreateRenderView(InteractionMode="2D", OrientationAxesVisibility=0, UseLight=0)
    view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
    legend_pixels = 0 if options.last else 80
    pixel = max(right - left, top - bottom) / options.width
    size = [(right - left) / pixel, (top - bottom) / pixel + legend_pixels]
    view.ViewSize = [max(16, 16 * round(side / 16)) for side in size]
    shown = simple.Show(flow, view, NonlinearSubdivisionLevel=2, Ambient=1, Diffuse=0)
    simple.ColorBy(shown, ("POINTS", options.array))
    colours = simple.GetColorTransferFunction(options.array)
    signed = min(-low, high) > 0.1 * max(-low, high)
    if signed:
        low, high = min(low, -high), max(-low, high)
    # The presets' names change from one version of ParaView to the next, so the colours are given.
    shades = DIVERGING if signed else SEQUENTIAL
    colours.RGBPoints = [part for k, shade in enumerate(shades) for part in (k / (len(shades) - 1), *shade)]
    colours.ColorSpace = "Lab"
    colours.AutomaticRescaleRangeMode = "Never"
    colours.RescaleTransferFunction(low, high if high > low else low + 1)
    walls = simple.Show(
        bodies, view, LineWidth=1 if options.last else 2, AmbientColor=[0, 0, 0], DiffuseColor=[0, 0, 0]
    )
    walls.ColorArrayName = ["POINTS", ""]
    if legend_pixels:
        shown.SetScalarBarVisibility(view, True)
        legend = simple.GetScalarBar(colours, view)
        legend.Orientation, legend.WindowLocation, legend.ScalarBarLength = "Horizontal", "Lower Center", 0.7
        legend.TitleColor = legend.LabelColor = [0, 0, 0]
    simple.Render(view)
    centre = [(left + right) / 2, (bottom + top - legend_pixels * pixel) / 2]
    view.CameraFocalPoint, view.CameraPosition = [*centre, 0], [*centre, options.width * pixel]
    view.CameraParallelScale = 0.5 * pixel * max(size[1], size[0] * view.ViewSize[1] / view.ViewSize[0])

    out = options.out or options.folder / "pictures"
    out.mkdir(parents=True, exist_ok=True)
    for index, time in enumerate(times):
        print(f"picture {index + 1} of {len(times)}", end="\r", flush=True)
        view.ViewTime = time
        simple.SaveScreenshot(str(out / f"frame_{index:05}.png"), view)
    if len(times) > 1:
        print("drawing them again for the animation", flush=True)
        simple.GetAnimationScene().UpdateAnimationUsingDataTimeSteps()
        simple.SaveAnimation(str(out / "flow.ogv"), view, FrameRate=10)
    print(f"wrote {len(times)} pictures in {out}")


if __name__ == "__main__":
    main()
