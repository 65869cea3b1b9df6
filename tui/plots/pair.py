"""This module draws a pinned figure together with the present one in a terminal.

They stand side by side, or one above the other in a narrow space. Where there is no room for two, the pinned figure's
lines can go behind the other's in grey. A panel is one plot of a figure, and a `Picture` is a figure that has been laid
out on a `Canvas` of characters.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..terminal.look import Look
from . import frame, legend, palette
from .canvas import Box, Canvas
from .draw import Picture, draw
from .figure import Cloud, Figure, Line, Panel, SeriesStyle
from .sharing import have_one_legend

LEAST_WIDTH_FOR_TWO = 44
_GUTTER = 2
_PINNED = SeriesStyle("pinned")


def draw_pair(
    figures: Sequence[Figure], names: Sequence[str], width: int, height: int, look: Look, panel: int = 0
) -> list[Picture]:
    """Return the pictures of two figures, each under its name. They have one canvas, and one legend if they agree."""
    canvas, half = Canvas.blank(width, height), (width - _GUTTER) // 2
    top, legend_rows = 0, None
    if width >= LEAST_WIDTH_FOR_TWO and all(_is_one_plot(figure) for figure in figures):
        is_shared = _agree(*(figure.panels[0] for figure in figures))
        figures = _with_level_headings(figures, is_shared)
        first, second = (legend.entries(figure.panels[0], look) for figure in figures)
        if is_shared:
            entries = [*first, *(entry for entry in second if entry not in first)]
            lines = legend.wrap(entries, width, 0, height // 3) if entries else []
            top, legend_rows = frame.draw_legend(canvas, lines), 0
        else:
            legend_rows = min(height // 3, max(len(legend.wrap(entries, half, 0)) for entries in (first, second)))
    boxes = [Box(left, top, half, height - top) for left in (0, width - half)]
    if width < LEAST_WIDTH_FOR_TWO:
        boxes = [Box(0, row, width, height // 2) for row in (0, height - height // 2)]
    pictures = []
    for figure, name, box in zip(figures, names, boxes):
        canvas.write(box.left, box.top, name if len(name) <= box.width else f"{name[: box.width - 1]}…")
        under = replace(box, top=box.top + 1, height=max(1, box.height - 1))
        pictures.append((draw(figure, under.width, under.height, look, panel, legend_rows), under))
    return _pasted(canvas, pictures)


def _is_one_plot(figure: Figure) -> bool:
    return not figure.panels[0].table and (len(figure.panels) == 1 or bool(figure.stacked))


def _agree(first: Panel, second: Panel) -> bool:
    """Return whether two panels show the same thing, in colours that one legend can explain."""
    return have_one_legend([first, second]) and (first.quantity, first.y.label) == (second.quantity, second.y.label)


def _with_level_headings(figures: Sequence[Figure], is_shared: bool) -> list[Figure]:
    """Return the figures with a row for a title in both or in neither. What a shared legend cannot say goes there."""
    tops = [figure.panels[0] for figure in figures]
    if is_shared:
        tops = [replace(top, title=f"{top.title} {top.constant}".strip(), constant="") for top in tops]
    if any(top.title or frame.name_above(top) for top in tops):
        tops = [replace(top, title=top.title or " ") for top in tops]
    return [replace(figure, panels=[top, *figure.panels[1:]]) for figure, top in zip(figures, tops)]


def _pasted(canvas: Canvas, pictures: list[tuple[Picture, Box]]) -> list[Picture]:
    """Copy each picture into its box of the canvas, and return them as they lie there, with one image for both."""
    look, (across, down), pixels = pictures[0][0].look, pictures[0][0].grain, None
    if any(picture.pixels is not None for picture, _ in pictures):
        pixels = np.full((canvas.height * down, canvas.width * across), palette.background(look), np.int32)
    moved = []
    for picture, box in pictures:
        part = canvas.part(box)
        part.cells[...] = picture.canvas.cells[:, : part.height, : part.width]
        if pixels is not None and picture.pixels is not None:
            pixels[box.times(across, down).slices] = picture.pixels[: part.height * down]
        areas = {
            index: replace(area, left=area.left + box.left, top=area.top + box.top)
            for index, area in picture.areas.items()
        }
        moved.append(replace(picture, canvas=canvas, areas=areas, pixels=pixels))
    return moved


def overlaid(pinned: Figure, present: Figure) -> Figure | None:
    """Return the present figure with the pinned one's orbits behind it, or None if their panels are not alike.

    Two runs that began to play at different times are laid on the present one's.
    """
    pairs = list(zip(pinned.panels, present.panels))
    if len(pinned.panels) != len(present.panels) or any(new.guides or new.quantity for _, new in pairs):
        return None
    panels = []
    for old, new in pairs:
        if (old.x.label, old.y.label, old.y.low, old.y.high) != (new.x.label, new.y.label, new.y.low, new.y.high):
            return None
        orbits = [layer for layer in old.layers if isinstance(layer, Line | Cloud)]
        behind = [replace(layer, x=layer.x + (new.x.low - old.x.low), style=_PINNED) for layer in orbits]
        named = {} if panels else {"pinned": _PINNED}
        panels.append(replace(new, layers=[*behind, *new.layers], legend=new.legend | named))
    return replace(present, panels=panels)
