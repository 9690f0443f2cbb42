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
    runs, pictures, rows = parser.parse_args().folder, ROOT / "docs" / "gallery", []
    pictures.mkdir(exist_ok=True)
    for name in sorted(path.name for path in (ROOT / "cases").iterdir()):
        last = re.findall(r"data:image/png;base64,([^\"]*)", (runs / name / "report.html").read_text())[-1]
        (pictures / f"{name}.png").write_bytes(base64.b64decode(last))
        title = json.loads((runs / name / "summary.json").read_text())["title"]
        rows.append([f"![](gallery/{name}.png)", f"[{name}](../cases/{name})", title])
    heading = "# Gallery\n\nThe last speed, or concentration, in each built-in case, from `scripts/gallery.py`.\n\n"
    (ROOT / "docs" / "gallery.md").write_text(heading + table(["", "case", ""], rows))


if __name__ == "__main__":
    main()
