"""A figure on a terminal: panels, each with its heading, axes and plot area."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...engine.experiment import ViewKind
from ..terminal.look import WINDOW, Colours, Glyphs, Look
from . import charts, legend, palette
from .bitmap import Bitmap
from .canvas import Box, Canvas
from .figure import Cloud, Columns, Curve, Figure, Heat, Layer, Line, Marks, Panel, Rule, Table
from .raster import Raster
from .ticks import ticks

SMALLEST_PANEL = 34, 9
_LEAST_WIDTH = 4
_GUTTER = 2  # columns between panels
_LEAST_FOR_AN_X_AXIS, _LEAST_FOR_A_RULED_AXIS = 5, 21  # rows of a panel
_BEST_ASPECT = 3  # of a panel: columns for each row


@dataclass(frozen=True)
class Picture:
    """A figure in characters, or with its plot areas in pixels."""

    figure: Figure
    canvas: Canvas
    areas: dict[int, Box]  # the plot area of each panel on show
    look: Look
    pixels: np.ndarray | None = None  # [row, column] over the whole canvas; they show where that has `WINDOW`

    @property
    def grain(self) -> tuple[int, int]:
        """The finest detail, across and down a character."""
        return _grain(self.look)


def draw(figure: Figure, width: int, height: int, look: Look, panel_wanted: int = 0) -> Picture:
    """Where not all panels fit, those around `panel_wanted`."""
    canvas, areas, grain, pixels = Canvas.blank(width, height), {}, _grain(look), None
    if look.graphics and not figure.panels[0].table:
        pixels = np.full((height * grain[1], width * grain[0]), palette.ground(look), np.int32)
    boxes = _arrange(figure, width, height, panel_wanted)
    margin = max(_margin(figure.panels[number], box.height) for number, box in boxes.items())
    for number, box in boxes.items():
        panel, own = figure.panels[number], canvas.part(box)
        if panel.table:
            area = _table(own, panel.table)
        else:
            counted = f" ({number + 1}/{len(figure.panels)})" if len(boxes) < len(figure.panels) else ""
            x_axis = (not figure.stacked or number == len(boxes) - 1) and box.height >= _LEAST_FOR_AN_X_AXIS
            area = _frame(own, panel, panel.title + counted, margin, x_axis, look)
        area = replace(area, left=box.left + area.left, top=box.top + area.top)
        if not panel.table and area.width > 0 and area.height > 0:
            if pixels is None:
                _in_characters(canvas.part(area), panel, look, figure.kind is ViewKind.CURVES)
            else:
                canvas.part(area).glyphs[...] = ord(WINDOW)
                _plot(Bitmap(pixels[area.times(*grain).slices], panel, look), panel.layers)
        areas[number] = replace(area, width=max(1, area.width), height=max(1, area.height))
    if look.colours is Colours.NONE:
        canvas.cells[1:] = palette.DEFAULT
    return Picture(figure, canvas, areas, look, pixels)


def _grain(look: Look) -> tuple[int, int]:
    if look.graphics:
        return look.graphics.width, look.graphics.height
    return {Glyphs.BRAILLE: (2, 2), Glyphs.BLOCKS: (1, 2), Glyphs.ASCII: (1, 1)}[look.glyphs]


def _arrange(figure: Figure, width: int, height: int, wanted: int) -> dict[int, Box]:
    """The place of each panel on show."""
    count = len(figure.panels)
    if figure.stacked:
        lower = math.ceil(height * figure.stacked)
        tops = [0, *(max(0, height - lower * below) for below in range(count - 1, -1, -1))]
        return {number: Box(0, top, width, end - top) for number, (top, end) in enumerate(itertools.pairwise(tops))}
    most_across, most_down = max(1, width // SMALLEST_PANEL[0]), max(1, height // SMALLEST_PANEL[1])
    shown = min(count, most_across * most_down)
    grids = [(across, math.ceil(shown / across)) for across in range(1, most_across + 1)]
    fitting = [(across, down) for across, down in grids if down <= most_down]
    across, down = max(fitting, key=lambda grid: min(width / grid[0] / _BEST_ASPECT, height / grid[1]))
    first = min(wanted, count - 1) // shown * shown
    stride, tall = (width + _GUTTER) // across, height // down
    boxes = {}
    for number in range(first, min(count, first + shown)):
        row, column = divmod(number - first, across)
        boxes[number] = Box(column * stride, row * tall, stride - _GUTTER, tall)
    return boxes


def _y_ticks(panel: Panel, height: int) -> list[tuple[float, str]]:
    return ticks(panel.y, height - 3 if panel.y.names else min(10, max(2, (height - 2) // 3)))


def _margin(panel: Panel, height: int) -> int:
    return max([3, *(len(label) for _, label in _y_ticks(panel, height))]) + 1


def _frame(canvas: Canvas, panel: Panel, title: str, margin: int, x_axis: bool, look: Look) -> Box:
    """Draw the heading, the legend and the axes. Returns the plot area that they leave."""
    grey = palette.muted(look)
    column = canvas.write(0, 0, "".join(f"{text}  " for text in (panel.y.label, title) if text))
    lines = legend.wrap(legend.entries(panel, look), canvas.width, column)[: max(1, canvas.height // 3)]
    for row, line in enumerate(lines):
        for text, ink, ground in line:
            column = canvas.write(column, row, text, ink, ground)
        column = 0
    ruled = x_axis and canvas.height >= _LEAST_FOR_A_RULED_AXIS
    footer = 0
    if x_axis:
        footer = 2 if ruled else 1
    area = Box(margin, len(lines), canvas.width - margin, canvas.height - len(lines) - footer)
    if area.width < 1 or area.height < 1:
        return area
    if panel.aspect:
        area = _in_proportion(area, panel.aspect, look)
        canvas = canvas.part(Box(0, 0, margin + area.width, area.top + area.height + footer))
    bottom = area.top + area.height
    for row in range(area.top, bottom):
        canvas.write(margin - 1, row, "│", grey)
    marks = _y_ticks(panel, canvas.height)
    for place, label in marks[:: max(1, math.ceil(len(marks) / area.height))]:
        row = bottom - 1 - min(area.height - 1, int(panel.y.fraction(place) * area.height))
        canvas.write(0, row, label.rjust(margin - 1) + "┤", grey)
    if ruled:
        canvas.write(margin - 1, bottom, "└" + "─" * area.width, grey)
    if x_axis:
        _x_labels(canvas, panel, area, ruled, grey)
    return area


def _in_proportion(area: Box, aspect: float, look: Look) -> Box:
    columns_for_a_row = aspect * (look.graphics.height / look.graphics.width if look.graphics else 2)
    width = min(area.width, max(_LEAST_WIDTH, round(area.height * columns_for_a_row)))
    return replace(area, width=width, height=min(area.height, math.ceil(width / columns_for_a_row)))


def _x_labels(canvas: Canvas, panel: Panel, area: Box, ruled: bool, grey: int) -> None:
    name, row = panel.x.label, canvas.height - 1
    widest = max((len(label) for _, label in ticks(panel.x, 6)), default=0)
    end = canvas.width if ruled else canvas.width - len(name) - 1
    free = 0
    for place, label in ticks(panel.x, area.width // (widest + 1 if panel.x.names else max(8, widest + 4))):
        column = area.left + min(area.width - 1, int(panel.x.fraction(place) * area.width))
        start = min(column - len(label) // 2, end - len(label))
        if start >= free and start + len(label) + 1 >= column:
            free = canvas.write(start, row, label, grey) + 1
            if ruled:
                canvas.write(column, row - 1, "┬", grey)
    if ruled and name:
        canvas.write(area.left + (area.width - len(name)) // 2 + 1, row - 1, f" {name} ")
    else:
        canvas.write(end + 1, row, name)


def _in_characters(canvas: Canvas, panel: Panel, look: Look, chart: bool) -> None:
    raster = Raster(canvas, panel, look)
    lines = [layer for layer in panel.layers if isinstance(layer, Line)]
    if not (chart and raster.glyphs is Glyphs.BRAILLE and 0 < sum(len(line.x) for line in lines) <= charts.MOST_POINTS):
        _plot(raster, panel.layers)
        return
    _plot(raster, [layer for layer in panel.layers if isinstance(layer, Rule)])
    charts.draw_curves(canvas, panel, lines, look)
    _plot(raster, [layer for layer in panel.layers if not isinstance(layer, Rule | Line)])


def _plot(surface: Raster | Bitmap, layers: Sequence[Layer]) -> None:
    for layer in layers:
        match layer:
            case Heat():
                surface.heat(layer)
            case Columns() | Cloud():
                surface.shaded(layer)
            case Line():
                surface.line(layer)
            case Curve():
                surface.curve(layer)
            case Marks():
                surface.marks(layer)
            case Rule():
                surface.rule(layer)


def table_lines(table: Table) -> list[str]:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join(text.ljust(width) for text, width in zip(row, widths)).rstrip() for row in rows]
    return [*lines, f"and {table.more:,} more; a CSV has them all"] if table.more else lines


def _table(canvas: Canvas, table: Table) -> Box:
    lines = table_lines(table)
    if max(map(len, lines)) > canvas.width - 2:  # the headings are usually what is wide
        header = [heading.replace("predator", "pred") for heading in table.brief_header or table.header]
        lines = table_lines(replace(table, header=header))
    if len(lines) > canvas.height > 1:
        more = len(table.rows) + table.more - (canvas.height - 2)
        lines[canvas.height - 1 :] = [f"and {more:,} more; e exports them all"]
    for row, line in enumerate(lines):
        canvas.write(2, row, line)
    return Box(0, 1, 1, len(table.rows))
