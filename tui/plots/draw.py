"""This module renders a figure for a terminal. It lays out the panels, and draws each one's layers in its `frame`.

The result is a `Canvas`, which is a grid of coloured characters. A `Look` says what the terminal can show. If it can
show images, the plot areas are drawn in real pixels by `bitmap`, and the canvas has the placeholder character
`PIXEL_PLACEHOLDER` there. Otherwise `raster` draws them in braille, block or ASCII characters, which are the three
kinds of `Glyphs`.

A panel is one plot. Its `x` and `y` are scales, whose `fraction` maps a value to the range from 0 to 1, and which have
`names` if they show a list of items. A figure's `stacked`, unless it is 0, is the share of the height for each panel
below the top one. `look.graphics` is set if images are in use, and gives the size of a character in pixels.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...engine.compiler import stop_if_halted
from ...engine.experiment import ViewKind
from ..terminal.look import PIXEL_PLACEHOLDER, Colours, Glyphs, Look
from . import charts, frame, palette
from .bitmap import Bitmap
from .canvas import Box, Canvas
from .figure import Band, Cloud, Columns, Curve, Dots, Figure, Heat, Layer, Line, Marks, Panel, Rule, Table
from .raster import Raster

SMALLEST_PANEL = 34, 9  # A grid of panels gives each about this many columns and rows at least.
_SMALLEST_SHARED_PANEL = 11, 5  # These are enough for a panel that shares its y axis and its legend.
_GUTTER = 2  # This many columns separate panels.
_MIN_ROWS_FOR_X_LABELS = 5
_BEST_ASPECT = 3  # A panel looks best with this many columns for each row.
_TABLE_INDENT = 2


@dataclass(frozen=True)
class Picture:
    """A picture is a figure that has been rendered in characters, perhaps with its plot areas in real pixels."""

    figure: Figure
    canvas: Canvas
    areas: dict[int, Box]  # These are the plot areas of the panels that are shown, by the index of each panel.
    look: Look
    # This image is [row, column] and covers the whole canvas. It shows only where the canvas has `PIXEL_PLACEHOLDER`.
    pixels: np.ndarray | None = None

    @property
    def grain(self) -> tuple[int, int]:
        """This is the picture's resolution, as the number of heatmap pixels across and down one character.

        It lets the cursor be placed within a character, and says how fine a sweep the picture can show.
        """
        return _pixels_per_character(self.look)


def draw(
    figure: Figure, width: int, height: int, look: Look, panel_wanted: int = 0, legend_rows: int | None = None
) -> Picture:
    """Render the figure in so many characters. If not all panels fit, show the screenful that has `panel_wanted`.

    If `legend_rows` is given, the first panel's legend gets just so many, so that it lines up with another picture.
    """
    canvas, areas, pixels = Canvas.blank(width, height), {}, None
    across, down = _pixels_per_character(look)
    if look.graphics and not figure.panels[0].table:
        pixels = np.full((height * down, width * across), palette.background(look), np.int32)
    if figure.shares_y:
        boxes, margin = _arrange_shared_panels(canvas, figure, look, panel_wanted)
    else:
        boxes = _arrange_panels(figure, width, height, panel_wanted)
        margin = max(frame.left_margin(figure.panels[index], box.height) for index, box in boxes.items())
    panels = list(figure.panels)
    for index, box in boxes.items():
        stop_if_halted()
        panel, panel_canvas = panels[index].with_guides(), canvas.part(box)
        if panel.table:
            area = _draw_table(panel_canvas, panel.table)
        elif figure.shares_y:
            area, panel = frame.draw_axes(panel_canvas, panel, 0, 1 if box.left else margin, True, look)
        else:
            counter = f" ({index + 1}/{len(panels)})" if len(boxes) < len(panels) else ""
            has_x_axis = (not figure.stacked or index == len(boxes) - 1) and box.height >= _MIN_ROWS_FOR_X_LABELS
            top = frame.draw_heading(panel_canvas, panel, panel.title + counter, look, None if index else legend_rows)
            area, panel = frame.draw_axes(panel_canvas, panel, top, margin, has_x_axis, look)
        panels[index] = replace(panels[index], y=panel.y)  # The cursor must use the scale as it is drawn.
        area = replace(area, left=box.left + area.left, top=box.top + area.top)
        if not panel.table and area.width > 0 and area.height > 0:
            if pixels is None:
                _draw_in_characters(canvas.part(area), panel, look, figure.kind is ViewKind.CURVES)
            else:
                canvas.part(area).glyphs[...] = ord(PIXEL_PLACEHOLDER)
                _draw_layers(Bitmap(pixels[area.times(across, down).slices], panel, look), panel.layers)
        areas[index] = replace(area, width=max(1, area.width), height=max(1, area.height))
    if look.colours is Colours.NONE:
        canvas.foregrounds[...] = canvas.backgrounds[...] = palette.DEFAULT
    return Picture(replace(figure, panels=panels), canvas, areas, look, pixels)


def _pixels_per_character(look: Look) -> tuple[int, int]:
    """Return how many pixels of a heatmap fit across and down one character."""
    if look.graphics:
        return look.graphics.width, look.graphics.height
    return {Glyphs.BRAILLE: (2, 2), Glyphs.BLOCKS: (1, 2), Glyphs.ASCII: (1, 1)}[look.glyphs]


def _arrange_panels(figure: Figure, width: int, height: int, wanted: int) -> dict[int, Box]:
    """Return the box of each panel that is shown, by the panel's index.

    Stacked panels are all shown, one above another. Other panels go in the grid that makes them largest. If they do
    not all fit, they are divided into screenfuls, and the one that holds panel `wanted` is shown.
    """
    count = len(figure.panels)
    if figure.stacked:
        lower_height = math.ceil(height * figure.stacked)
        edges = [0, *(max(0, height - lower_height * below) for below in range(count - 1, -1, -1))]
        return {index: Box(0, top, width, end - top) for index, (top, end) in enumerate(itertools.pairwise(edges))}
    smallest_width, smallest_height = _SMALLEST_SHARED_PANEL if figure.shares_y else SMALLEST_PANEL
    max_across, max_down = max(1, width // smallest_width), max(1, height // smallest_height)
    shown = min(count, max_across * max_down)
    grids = [(across, math.ceil(shown / across)) for across in range(1, max_across + 1)]
    fitting = [(across, down) for across, down in grids if down <= max_down]
    across, down = max(fitting, key=lambda grid: min(width / grid[0] / _BEST_ASPECT, height / grid[1]))
    first = min(wanted, count - 1) // shown * shown
    stride, panel_height = (width + _GUTTER) // across, height // down
    boxes = {}
    for index in range(first, min(count, first + shown)):
        row, column = divmod(index - first, across)
        boxes[index] = Box(column * stride, row * panel_height, stride - _GUTTER, panel_height)
    return boxes


def _arrange_shared_panels(canvas: Canvas, figure: Figure, look: Look, wanted: int) -> tuple[dict[int, Box], int]:
    """Draw the one heading of panels that share their y axis, and return their boxes and the margin for its labels.

    The boxes in the first column include that margin.
    """
    first, count = figure.panels[0], len(figure.panels)
    margin = min(frame.left_margin(first, canvas.height), canvas.width // 3)
    top = frame.draw_heading(canvas, first, first.title, look)
    boxes = _arrange_panels(figure, canvas.width - margin + 1, canvas.height - top, wanted)
    if len(boxes) < count:
        counter = f" {min(boxes) + 1}-{max(boxes) + 1} of {count}"
        canvas.write(canvas.width - len(counter), 0, counter)
    shifted = {
        index: Box(box.left + margin - 1, box.top + top, box.width, box.height)
        if box.left
        else Box(0, box.top + top, box.width + margin - 1, box.height)
        for index, box in boxes.items()
    }
    return shifted, margin


def _draw_in_characters(canvas: Canvas, panel: Panel, look: Look, is_line_chart: bool) -> None:
    """Draw a panel's layers in characters. plotext draws a line chart's lines in braille, if they have few points."""
    raster = Raster(canvas, panel, look)
    lines = [layer for layer in panel.layers if isinstance(layer, Line)]
    point_count = sum(len(line.x) for line in lines)
    is_line_chart = is_line_chart and all(line.joined for line in lines)
    if not (is_line_chart and raster.glyphs is Glyphs.BRAILLE and 0 < point_count <= charts.MAX_POINTS):
        _draw_layers(raster, panel.layers)
        return
    _draw_layers(raster, [layer for layer in panel.layers if isinstance(layer, Rule)])
    charts.draw_lines(canvas, panel, lines, look)
    _draw_layers(raster, [layer for layer in panel.layers if not isinstance(layer, Rule | Line)])


def _draw_layers(surface: Raster | Bitmap, layers: Sequence[Layer]) -> None:
    """Draw the layers from the back to the front, each with the surface's method for its type."""
    for layer in layers:
        stop_if_halted()
        match layer:
            case Heat():
                surface.heat(layer)
            case Columns() | Cloud():
                surface.density(layer)
            case Dots():
                surface.dots(layer)
            case Line():
                surface.line(layer)
            case Band():
                surface.band(layer)
            case Curve():
                surface.curve(layer)
            case Marks():
                surface.marks(layer)
            case Rule():
                surface.rule(layer)


def table_lines(table: Table) -> list[str]:
    """Return the table as lines of text with aligned columns, and a last line that counts any rows left out."""
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join(text.ljust(width) for text, width in zip(row, widths)).rstrip() for row in rows]
    return [*lines, f"and {table.more:,} more; a CSV has them all"] if table.more else lines


def _draw_table(canvas: Canvas, table: Table) -> Box:
    """Write as much of a table as fits, and return the box that the cursor moves in, which has a row for each row."""
    lines = table_lines(table)
    if max(map(len, lines)) > canvas.width - _TABLE_INDENT:  # It is usually the headings that make a table too wide.
        header = [heading.replace("predator", "pred") for heading in table.brief_header or table.header]
        lines = table_lines(replace(table, header=header))
    if len(lines) > canvas.height > 1:
        more = len(table.rows) + table.more - (canvas.height - 2)
        # In the app, the key e exports the result.
        lines[canvas.height - 1 :] = [f"and {more:,} more; e exports them all"]
    for row, line in enumerate(lines):
        canvas.write(_TABLE_INDENT, row, line)
    return Box(0, 1, 1, len(table.rows))
