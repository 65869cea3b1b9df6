"""This module draws line charts in braille characters with the plotext library.

plotext draws only the plot area, so these charts have the same axes and legend as every other figure.
"""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from rich.text import Text

from ..terminal.look import Look
from . import palette
from .binning import clipped_fraction
from .canvas import Canvas
from .figure import Line, Panel

MAX_POINTS = 5000  # plotext takes about 20 microseconds for each point, so it gets no more than this.
_lock = threading.Lock()  # plotext has one global figure, so threads must take turns.


def draw_lines(canvas: Canvas, panel: Panel, lines: Sequence[Line], look: Look) -> None:
    """Draw the lines on a canvas that is the panel's plot area, by having plotext render them and copying its text."""
    import plotext  # It is slow to import, and most figures do without it.

    plot: Any = plotext
    with _lock:
        figure = plot.figure
        plot.terminal.limit(False, False)
        figure.clear()
        figure.plot_size(canvas.width, canvas.height)
        figure.axes(False)
        for name in "xy":
            figure.ruler(name).frequency(0)
            figure.ruler(name).alignment(lim="edge")
            figure.ruler(name).lim(0, 1)
        for index, line in enumerate(lines):
            # This colour only encodes the line's index, which is read back from plotext's output below.
            marker = plot.marker("braille", pixel=plot.pixel(foreground=(index >> 8, index & 255, 0)))
            x, y = clipped_fraction(panel.x, line.x), clipped_fraction(panel.y, line.y)
            for stretch in _finite_stretches(x + y):
                figure.draw(figure.signal(x[stretch].tolist(), y[stretch].tolist(), marker=marker).lines())
        drawn = figure.build().string()
    for row, text in enumerate(map(Text.from_ansi, drawn.split("\n"))):
        for start, stop, style in text.spans:
            if not isinstance(style, str) and style.color and (code := style.color.triplet):
                line = lines[code.red << 8 | code.green]
                canvas.write(start, row, text.plain[start:stop], palette.colour(line.style, look))


def _finite_stretches(values: np.ndarray) -> list[np.ndarray]:
    """Return the indices of each unbroken stretch of finite values, so that a line has a gap wherever it has NaN."""
    defined = np.flatnonzero(np.isfinite(values))
    return np.split(defined, np.flatnonzero(np.diff(defined) > 1) + 1) if len(defined) else []
