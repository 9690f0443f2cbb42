"""Run by pvbatch: prints what ParaView's own filters find in the moving vortex."""

import json
import sys

from paraview import servermanager, simple

flow, bodies = (simple.OpenDataFile(f"{sys.argv[1]}/{name}.pvd") for name in ("flow", "bodies"))


def at(source, time=1.0):
    source.UpdatePipeline(time)
    return source.GetClientSideObject().GetOutputDataObject(0)


at(flow)
line = simple.PlotOverLine(Input=flow, Point1=[-0.9, 0.7, 0], Point2=[0.9, 0.7, 0])
tracer = simple.StreamTracer(Input=flow, SeedType="Point Cloud", MaximumStreamlineLength=5)
tracer.SeedType.Center, tracer.SeedType.Radius = [0.3, -0.3, 0], 0
corner = at(flow).GetPointData().GetArray("pressure").GetValue(0)
contour = simple.Contour(Input=flow, ContourBy=["POINTS", "pressure"], Isosurfaces=[corner + 1 / 32 / 2.9 - 0.2])
samples = at(line).GetPointData().GetArray("velocity")
found = {
    "times": list(flow.TimestepValues),
    "line_end": samples.GetTuple(samples.GetNumberOfTuples() - 1),
    "streamline_reach": at(tracer).GetBounds()[1],
    "contour_width": at(contour).GetBounds()[1] - at(contour).GetBounds()[0],
    "wall_left": [at(bodies, time).GetBounds()[0] for time in (0.0, 1.0)],
    "area": servermanager.Fetch(simple.IntegrateVariables(Input=flow)).GetCellData().GetArray("Area").GetValue(0),
}
print(json.dumps(found))
