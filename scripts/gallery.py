#!/usr/bin/env python3
"""Remake docs/gallery.md from the output of `ghostfem verify`, with the last picture of each case's report.

A case that has not been run keeps its picture.
"""

import argparse
import base64
import re
from pathlib import Path

from runs import ROOT, table


def draw(run: Path, pictures: Path) -> str:
    """Writes a run's picture and returns its file's name. Interfaces and beams leave no hole, so are drawn as lines."""
    frame = (run / "report.html").read_text().split("<g data-time=")[-1]
    layers = re.findall(r'<image width="([^"]*)" height="([^"]*)"[^>]*base64,([^"]*)', frame)
    scripts = "".join(script.read_text() for script in (run / "case").rglob("*.rhai"))
    has_interfaces = re.search(r"^(fluid|gas)\(", scripts, re.MULTILINE)
    names = re.findall(r"<option[^>]*>([^<]*)", (run / "report.html").read_text())
    scalars = [name for name in names[3:] if name != "fluids"]
    width, height, data = layers[names.index(scalars[0] if scalars else "speed" if has_interfaces else "vorticity")]
    if not has_interfaces and "beam(" not in scripts:
        (pictures / f"{run.name}.png").write_bytes(base64.b64decode(data))
        return f"{run.name}.png"
    walls = "".join(re.findall(r'<path class="walls" d="([^"]*)', frame))
    scale = 240 / max(float(width), float(height))
    (pictures / f"{run.name}.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
        f'width="{scale * float(width):.0f}" height="{scale * float(height):.0f}">'
        f'<image width="{width}" height="{height}" preserveAspectRatio="none" href="data:image/png;base64,{data}"/>'
        f'<path d="{walls}" fill="none" stroke="#111" stroke-width="{1.2 / scale:.3g}"/></svg>\n'
    )
    return f"{run.name}.svg"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("out/verify"))
    runs, pictures = parser.parse_args().folder, ROOT / "docs" / "gallery"
    page = (
        "# Gallery\n\nThe last vorticity, or concentration, in each built-in case, from `scripts/gallery.py`.\n"
        "Cases with interfaces show the speed. Solids and gases are grey, and elastic solids tan.\n"
        "Where the fluid has come to rest, the colours are those of what little motion is left.\n"
    )
    pictures.mkdir(exist_ok=True)
    for line in (ROOT / "cases" / "subjects.txt").read_text().splitlines():
        subject, names = line.split(":")
        rows = []
        for name in names.split():
            is_run = (runs / name).exists()
            picture = draw(runs / name, pictures) if is_run else next(pictures.glob(f"{name}.*")).name
            title = re.findall(r'title: "(.*)",', (ROOT / "cases" / name / "case.ron").read_text())[0]
            rows.append([f"![](gallery/{picture})", f"[{name}](../cases/{name})", title])
        page += f"\n## {subject}\n\n" + table(["", "case", ""], rows)
    (ROOT / "docs" / "gallery.md").write_text(page)


if __name__ == "__main__":
    main()
