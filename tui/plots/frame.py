"""This module draws what surrounds a panel in a terminal: its title and legend, its axes, and their ticks and names.

A panel is one plot. Its `x` and `y` are scales, whose `fraction` maps a value to the range from 0 to 1, and which have
`names` if they show a list of items. A `Canvas` is a grid of coloured characters, and a `Look` says what the terminal
can show. `look.graphics` is set if images are in use, and gives the size of a character in pixels.
"""

import math
from dataclasses import replace

from ..terminal.look import Look
from . import legend, palette
from .canvas import Box, Canvas
from .figure import Panel
from .raster import aligned_with_rule
from .ticks import ticks

_MIN_AREA_WIDTH = 4  # A plot area is not narrowed below this many columns to keep its proportions.
_MIN_ROWS_FOR_X_AXIS_LINE = 21
_USUAL_CHARACTER_ASPECT = 2  # A character is taken to be this many times as tall as it is wide, if its size is unknown.
_GAP_AFTER_NAME = 6
_LONGEST_NAME_BESIDE = 6  # A longer name of the y axis goes above it.


def _y_ticks(panel: Panel, height: int) -> list[tuple[float, str]]:
    """Return the y ticks of a panel of this height: up to one a row for names, and one in three rows for numbers."""
    return ticks(panel.y, height - 3 if panel.y.names else min(10, max(2, (height - 2) // 3)))


def _name_beside(panel: Panel) -> str:
    """Return the name of the y axis if it goes beside the axis among its ticks, and otherwise ""."""
    return panel.y.caption if len(panel.y.caption) <= _LONGEST_NAME_BESIDE and not panel.y.names else ""


def name_above(panel: Panel) -> str:
    """Return the name of the y axis with an arrow if it goes above the axis, and otherwise ""."""
    return f"↑ {panel.y.caption}" if panel.y.caption and not _name_beside(panel) else ""


def left_margin(panel: Panel, height: int) -> int:
    """Return the number of columns that the y axis and its labels need."""
    return max([3, len(_name_beside(panel)), *(len(label) for _, label in _y_ticks(panel, height))]) + 1


def draw_heading(canvas: Canvas, panel: Panel, title: str, look: Look, legend_rows: int | None = None) -> int:
    """Draw the title and the legend, and under them a long name of the y axis. Return the rows that they take.

    If `legend_rows` is given, the legend has just so many rows of its own, and the title goes with the name.
    """
    name, entries = name_above(panel), legend.entries(panel, look)
    if legend_rows is not None:
        draw_legend(canvas, legend.wrap(entries, canvas.width, 0, legend_rows))
        top, name = legend_rows, "  ".join(filter(None, [name, title]))
    elif entries or not name:
        indent = canvas.write(0, 0, f"{title}  " if title else "")
        *lines, last = legend.wrap(entries, canvas.width, indent, max(1, canvas.height // 3))
        spare = canvas.width - legend.length(last[:-1])
        if name and (lines or not title) and spare >= len(name) + _GAP_AFTER_NAME:
            # The legend's last line moves to the right, well clear of the name, which saves a row.
            return draw_legend(canvas, [*lines, [(name.ljust(spare), palette.DEFAULT, palette.DEFAULT), *last]], indent)
        top = draw_legend(canvas, [*lines, last], indent)
    else:
        top, name = 0, f"{name}  {title}"
    canvas.write(0, top, name)
    return top + bool(name)


def draw_legend(canvas: Canvas, lines: list[list[legend.Span]], indent: int = 0) -> int:
    """Write the lines of a legend from the top of the canvas, the first from column `indent`. Return their number."""
    for row, line in enumerate(lines):
        column = 0 if row else indent
        for text, foreground, background in line:
            column = canvas.write(column, row, text, foreground, background)
    return len(lines)


def draw_axes(canvas: Canvas, panel: Panel, top: int, margin: int, has_x_axis: bool, look: Look) -> tuple[Box, Panel]:
    """Draw the axes below row `top`, and return the plot area and the panel with the y scale that it was given.

    A `margin` of 1 has no room for the y axis's labels.
    """
    grey = palette.muted(look)
    has_axis_line = has_x_axis and canvas.height >= _MIN_ROWS_FOR_X_AXIS_LINE
    footer = 0
    if has_x_axis:
        footer = 2 if has_axis_line else 1
    area = Box(margin, top, canvas.width - margin, canvas.height - top - footer)
    if area.width < 1 or area.height < 1:
        return area, panel
    if not look.graphics:
        panel = aligned_with_rule(panel, area.height)
    if panel.aspect:
        area = _shrunk_to_aspect(area, panel.aspect, look)
        canvas = canvas.part(Box(0, 0, margin + area.width, area.top + area.height + footer))
    bottom = area.top + area.height
    for row in range(area.top, bottom):
        canvas.write(margin - 1, row, "│", grey)
    y_ticks = _y_ticks(panel, canvas.height + (0 if top else 2))
    free_rows = set(range(area.top, bottom))
    for value, label in y_ticks[:: max(1, math.ceil(len(y_ticks) / area.height))]:
        row = bottom - 1 - min(area.height - 1, int(panel.y.fraction(value) * area.height))
        canvas.write(0, row, label[: margin - 1].rjust(margin - 1) + "┤", grey)
        free_rows.discard(row)
    if (name := _name_beside(panel)) and len(name) < margin:
        row = min(free_rows or {area.top}, key=lambda row: abs(2 * row + 1 - area.top - bottom))
        canvas.write(0, row, name.ljust(margin - 1))
    if has_axis_line:
        canvas.write(margin - 1, bottom, "└" + "─" * area.width, grey)
    if has_x_axis:
        _draw_x_labels(canvas, panel, area, has_axis_line, grey)
    return area, panel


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
    name, row = panel.x.caption[: canvas.width * 2 // 3], canvas.height - 1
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
