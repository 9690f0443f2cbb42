#!/usr/bin/env bash
# Redraws docs/gallery.md from the output of `ghostfem verify`. Needs ParaView, Xvfb and ImageMagick.
# Usage: scripts/gallery.sh [FOLDER]     The folder is out/verify unless given.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd) runs=${1:-out/verify} scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$root/docs/gallery"
{
  printf '# Gallery\n\nThe last speed, or concentration, in each built-in case; `scripts/gallery.sh` draws them.\n\n'
  printf '| | case | |\n|---|---|---|\n'
  ghostfem list | while read -r name title; do
    case $name in adsorbing-sphere) array=c ;; oscillating-trap) array=surfactant ;; *) array=velocity ;; esac
    xvfb-run -a pvbatch "$root/scripts/paraview_render.py" "$runs/$name" --last --width 640 --array "$array" --out "$scratch" >&2 </dev/null
    convert "$scratch/frame_00000.png" -resize 280x140 -strip +dither -colors 96 "$root/docs/gallery/$name.png"
    printf '| ![](gallery/%s.png) | [%s](../cases/%s) | %s |\n' "$name" "$name" "$name" "$title"
  done
} >"$root/docs/gallery.md"
