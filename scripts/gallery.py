#!/usr/bin/env python3
"""Remake docs/gallery.md from the output of `ghostfem verify`, with the last picture of each case's report."""

import argparse
import base64
import json
import re
from pathlib import Path

from runs import ROOT, table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("out/verify"))
    runs, pictures = parser.parse_args().folder, ROOT / "docs" / "gallery"
    page = "# Gallery\n\nThe last vorticity, or concentration, in each built-in case, from `scripts/gallery.py`.\n"
    pictures.mkdir(exist_ok=True)
    for line in (ROOT / "cases" / "subjects.txt").read_text().splitlines():
        subject, names = line.split(":")
        rows = []
        for name in names.split():
            frame = (runs / name / "report.html").read_text().split("<g data-time=")[-1]
            layers = re.findall(r"data:image/png;base64,([^\"]*)", frame)
            # The layers are the speed, the vorticity, the pressure and then the scalars.
            (pictures / f"{name}.png").write_bytes(base64.b64decode(layers[3 if len(layers) > 3 else 1]))
            title = json.loads((runs / name / "summary.json").read_text())["title"]
            rows.append([f"![](gallery/{name}.png)", f"[{name}](../cases/{name})", title])
        page += f"\n## {subject}\n\n" + table(["", "case", ""], rows)
    (ROOT / "docs" / "gallery.md").write_text(page)


if __name__ == "__main__":
    main()
