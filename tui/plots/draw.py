"""This module renders a figure for a terminal. It lays out the panels, and draws each one's heading, axes and layers.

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
from . import charts, legend, palette
from .bitmap import Bitmap
from .canvas import Box, Canvas
from .figure import Band, Cloud, Columns, Curve, Dots, Figure, Heat, Layer, Line, Marks, Panel, Rule, Table
from .raster import Raster
from .ticks import ticks

SMALLEST_PANEL = 34, 9  # A grid of panels gives each about this many columns and rows at least.
_SMALLEST_SHARED_PANEL = 11, 5  # These are enough for a panel that shares its y axis and its legend.
_MIN_AREA_WIDTH = 4  # A plot area is not narrowed below this many columns to keep its proportions.
_GUTTER = 2  # This many columns separate panels.
_MIN_ROWS_FOR_X_LABELS = 5
_MIN_ROWS_FOR_X_AXIS_LINE = 21
_BEST_ASPECT = 3  # A panel looks best with this many columns for each row.
_USUAL_CHARACTER_ASPECT = 2  # A character is taken to be this many times as tall as it is wide, if its size is unknown.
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


def draw(figure: Figure, width: int, height: int, look: Look, panel_wanted: int = 0) -> Picture:
    """Render the figure in so many characters. If not all panels fit, show the screenful that has `panel_wanted`."""
    canvas, areas, pixels = Canvas.blank(width, height), {}, None
    across, down = _pixels_per_character(look)
    if look.graphics and not figure.panels[0].table:
        pixels = np.full((height * down, width * across), palette.background(look), np.int32)
    if figure.shares_y:
        boxes, margin = _arrange_shared_panels(canvas, figure, look, panel_wanted)
    else:
        boxes = _arrange_panels(figure, width, height, panel_wanted)
        margin = max(_left_margin(figure.panels[index], box.height) for index, box in boxes.items())
    for index, box in boxes.items():
        stop_if_halted()
        panel, panel_canvas = figure.panels[index], canvas.part(box)
        if panel.table:
            area = _draw_table(panel_canvas, panel.table)
        elif figure.shares_y:
            area = _draw_axes(panel_canvas, panel, 0, 1 if box.left else margin, True, look)
        else:
            counter = f" ({index + 1}/{len(figure.panels)})" if len(boxes) < len(figure.panels) else ""
            has_x_axis = (not figure.stacked or index == len(boxes) - 1) and box.height >= _MIN_ROWS_FOR_X_LABELS
            area = _draw_frame(panel_canvas, panel, panel.title + counter, margin, has_x_axis, look)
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
    return Picture(figure, canvas, areas, look, pixels)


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
    margin = min(_left_margin(first, canvas.height), canvas.width // 3)
    top = _draw_heading(canvas, first, first.title, look)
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


def _y_ticks(panel: Panel, height: int) -> list[tuple[float, str]]:
    """Return the y ticks of a panel of this height: up to one a row for names, and one in three rows for numbers."""
    return ticks(panel.y, height - 3 if panel.y.names else min(10, max(2, (height - 2) // 3)))


def _left_margin(panel: Panel, height: int) -> int:
    """Return the number of columns that the y axis and its labels need."""
    return max([3, *(len(label) for _, label in _y_ticks(panel, height))]) + 1


def _draw_frame(canvas: Canvas, panel: Panel, title: str, margin: int, has_x_axis: bool, look: Look) -> Box:
    """Draw the heading, the legend and the axes, and return the plot area that they leave, which may be empty."""
    return _draw_axes(canvas, panel, _draw_heading(canvas, panel, title, look), margin, has_x_axis, look)


def _draw_heading(canvas: Canvas, panel: Panel, title: str, look: Look) -> int:
    """Draw the name of the y axis, the title and the legend, and return the number of rows that they take."""
    column = canvas.write(0, 0, "".join(f"{text}  " for text in (panel.y.label, title) if text))
    lines = legend.wrap(legend.entries(panel, look), canvas.width, column)[: max(1, canvas.height // 3)]
    for row, line in enumerate(lines):
        for text, foreground, background in line:
            column = canvas.write(column, row, text, foreground, background)
        column = 0
    return len(lines)


def _draw_axes(canvas: Canvas, panel: Panel, top: int, margin: int, has_x_axis: bool, look: Look) -> Box:
    """Draw the axes below row `top`, and return the plot area. A `margin` of 1 has no room for the y axis's labels."""
    grey = palette.muted(look)
    has_axis_line = has_x_axis and canvas.height >= _MIN_ROWS_FOR_X_AXIS_LINE
    footer = 0
    if has_x_axis:
        footer = 2 if has_axis_line else 1
    area = Box(margin, top, canvas.width - margin, canvas.height - top - footer)
    if area.width < 1 or area.height < 1:
        return area
    if panel.aspect:
        area = _shrunk_to_aspect(area, panel.aspect, look)
        canvas = canvas.part(Box(0, 0, margin + area.width, area.top + area.height + footer))
    bottom = area.top + area.height
    for row in range(area.top, bottom):
        canvas.write(margin - 1, row, "│", grey)
    y_ticks = _y_ticks(panel, canvas.height + (0 if top else 2))
    for value, label in y_ticks[:: max(1, math.ceil(len(y_ticks) / area.height))]:
        row = bottom - 1 - min(area.height - 1, int(panel.y.fraction(value) * area.height))
        canvas.write(0, row, label[: margin - 1].rjust(margin - 1) + "┤", grey)
    if has_axis_line:
        canvas.write(margin - 1, bottom, "└" + "─" * area.width, grey)
    if has_x_axis:
        _draw_x_labels(canvas, panel, area, has_axis_line, grey)
    return area


def _shrunk_to_aspect(area: Box, aspect: float, look: Look) -> Box:
    """Return the area shrunk so that its width on the screen is about `aspect` times its height."""
    character_aspect = look.graphics.height / look.graphics.width if look.graphics else _USUAL_CHARACTER_ASPECT
    columns_per_row = aspect * character_aspect
    width = min(area.width, max(_MIN_AREA_WIDTH, round(area.height * columns_per_row)))
    return replace(area, width=width, height=min(area.height, math.ceil(width / columns_per_row)))


def _draw_x_labels(canvas: Canvas, panel: Panel, area: Box, has_axis_line: bool, grey: int) -> None:
    """Write the x axis's tick labels on the canvas's last row, and its name on the axis line or else after them.

    A label is skipped if it would touch the one before, or would have to move too far from its tick to fit.
    """
    name, row = panel.x.label, canvas.height - 1
    widest = max((len(label) for _, label in ticks(panel.x, 6)), default=0)
    spacing = widest + 1 if panel.x.names else max(8, widest + 4)
    end = canvas.width if has_axis_line else canvas.width - len(name) - 1
    first_free = 0
    for value, label in ticks(panel.x, area.width // spacing):
        column = area.left + min(area.width - 1, int(panel.x.fraction(value) * area.width))
        start = min(column - len(label) // 2, end - len(label))
        if start >= first_free and start + len(label) + 1 >= column:
            first_free = canvas.write(start, row, label, grey) + 1
            if has_axis_line:
                canvas.write(column, row - 1, "┬", grey)
    if has_axis_line and name:
        canvas.write(area.left + (area.width - len(name)) // 2 + 1, row - 1, f" {name} ")
    else:
        canvas.write(end + 1, row, name)


def _draw_in_characters(canvas: Canvas, panel: Panel, look: Look, is_line_chart: bool) -> None:
    """Draw a panel's layers in characters. plotext draws a line chart's lines in braille, if they have few points."""
    raster = Raster(canvas, panel, look)
    lines = [layer for layer in panel.layers if isinstance(layer, Line)]
    point_count = sum(len(line.x) for line in lines)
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
