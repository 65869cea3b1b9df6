"""This script computes every figure of the papers at its scout size, and writes the gallery that shows them."""

import itertools
import re
import tempfile
from pathlib import Path

from images import DOCS, IMAGES, store
from PIL import Image
from preyscope.presets.catalogue import Preset, catalogue, collections, papers
from preyscope.tui.cli import main

INTRODUCTION = """# The papers' figures, as we compute them

Each picture is drawn by the command above it. They are quick looks, with fewer points or steps than the papers used,
so leave out `--quality scout` for the full size. We have the papers' text but not their images, and
[Presets](reference/presets.md) says how each figure fits that text.
[How do I explore a paper's figure?](how-to/papers.md) opens one in the app.
"""


def figure_of(preset: Preset) -> str:
    """Return the name of the paper's figure of which a preset is a panel, as "fig3" for "fig3a", or else ""."""
    match = re.match(r"fig\d+", preset.id.partition("/")[2])
    return match[0] if match else ""


def section(paper: str, figure: str, panels: list[Preset], folder: Path) -> str:
    """Draw one figure, and return its part of the page."""
    command = f"{'figure' if len(panels) > 1 else 'run'} {' '.join(each.id for each in panels)} --quality scout"
    name = f"{paper}-{figure}.png"
    assert not main([*command.split(), "--no-save", "--png", str(folder / name)])
    store(Image.open(folder / name), IMAGES / "gallery" / name, 760 if len(panels) > 1 else 560)
    title = panels[0].figure.partition(" ")[2] or panels[0].about("title")
    heading = f"### Figure {figure.removeprefix('fig')}: {title}"
    return f"{heading}\n\n    preyscope {command}\n\n![{title}](images/gallery/{name})\n"


parts = [INTRODUCTION]
with tempfile.TemporaryDirectory() as temporary:
    for paper in papers():
        parts.append(f"## {collections()[paper]['name']}\n\n{collections()[paper]['citation']}\n")
        presets = (each for each in catalogue().values() if each.paper == paper and figure_of(each))
        for figure, panels in itertools.groupby(presets, figure_of):
            parts.append(section(paper, figure, list(panels), Path(temporary)))
(DOCS / "gallery.md").write_text("\n".join(parts), "utf-8")
