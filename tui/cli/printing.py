"""Pictures and progress, outside the app."""

import math
import shutil
import sys
import time
from argparse import Namespace
from dataclasses import replace
from typing import Any

from rich.console import Console
from rich.segment import Segments

from ...engine import Result
from ..describing import changed_values
from ..look import Look, to_ascii
from ..plots import views
from ..plots.draw import SMALLEST_PANEL, draw, table_lines
from ..plots.figure import Table
from .targets import look_of

_SYSTEMS: dict[str, Any] = {"true": "truecolor", "256": "256", "16": "standard", "none": None}
_SECONDS_BETWEEN_LOG_LINES = 30


def say(text: str) -> None:
    print(text, file=sys.stderr)


def print_picture(result: Result, name: str, arguments: Namespace) -> None:
    detected = Look.detect()
    look = look_of(arguments, detected if sys.stdout.isatty() else replace(detected, colours="none"))
    plain = to_ascii if look.glyphs == "ascii" else str
    experiment = result.experiment
    figure = views.figure(views.Data(result, experiment), views.pages(experiment)[0])
    print(plain("  ".join(filter(None, [name, experiment.about.get("title"), changed_values(experiment)]))))
    if isinstance(table := figure.panels[0].layers[-1] if figure.panels[0].layers else None, Table):
        print(plain("\n".join(table_lines(table))))
        return
    columns, lines = shutil.get_terminal_size((100, 32))
    width, height = max(columns, SMALLEST_PANEL[0] + 2), min(max(lines - 3, 12), 50)
    height = max(height, 14 * math.ceil(len(figure.panels) / max(1, width // SMALLEST_PANEL[0])))
    canvas = draw(figure, width, height, look).canvas
    if look.colours == "none":
        print(plain(canvas.text()))
        return
    console = Console(color_system=_SYSTEMS[look.colours], force_terminal=True, no_color=False, width=width)
    for row in range(canvas.height):
        console.print(Segments([x._replace(text=plain(x.text)) for x in canvas.segments(row)]), crop=False)
        console.print()


class ProgressLine:
    """A bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._next = time.monotonic() + (0.3 if self._terminal else 2)
        self._drawn = False

    def show(self, share: float, status: str) -> None:
        if time.monotonic() < self._next:
            return
        self._next = time.monotonic() + (0.1 if self._terminal else _SECONDS_BETWEEN_LOG_LINES)
        bar = f"[{'#' * round(30 * share):.<30}] {status}"
        print(
            f"\r{bar}\x1b[K" if self._terminal else bar, end="" if self._terminal else "\n", file=sys.stderr, flush=True
        )
        self._drawn = self._terminal

    def clear(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = False
