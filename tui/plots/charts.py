"""Curve charts by plotext. It draws only the plot area, so they have the same frame as every other figure."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from rich.text import Text

from ..terminal.look import Look
from . import palette
from .canvas import Canvas
from .figure import Line, Panel

MOST_POINTS = 5000  # it takes about 20 microseconds for each
_lock = threading.Lock()  # plotext has one global figure


def draw_curves(canvas: Canvas, panel: Panel, lines: Sequence[Line], look: Look) -> None:
    import plotext  # slow to import, and most figures do without it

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
        for number, line in enumerate(lines):
            # The colour only carries the line's number there and back.
            marker = plot.marker("braille", pixel=plot.pixel(foreground=(number >> 8, number & 255, 0)))
            x, y = np.clip(panel.x.fraction(line.x), -4, 5), np.clip(panel.y.fraction(line.y), -4, 5)
            for run in _unbroken(x + y):
                figure.draw(figure.signal(x[run].tolist(), y[run].tolist(), marker=marker).lines())
        drawn = figure.build().string()
    for row, text in enumerate(map(Text.from_ansi, drawn.split("\n"))):
        for start, stop, style in text.spans:
            if not isinstance(style, str) and style.color and (code := style.color.triplet):
                line = lines[code.red << 8 | code.green]
                canvas.write(start, row, text.plain[start:stop], palette.colour(line.ink, look))


def _unbroken(values: np.ndarray) -> list[np.ndarray]:
    """The places of each stretch of finite values."""
    defined = np.flatnonzero(np.isfinite(values))
    return np.split(defined, np.flatnonzero(np.diff(defined) > 1) + 1) if len(defined) else []
