"""Pictures and progress, outside the app."""

import contextlib
import math
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rich.console import Console
from rich.segment import Segment, Segments

from ...engine import Result
from ...engine.errors import PreyscopeWarning, printable
from ..describing import changed_values
from ..look import Colours, Look
from ..plots import views
from ..plots.draw import SMALLEST_PANEL, draw, table_lines
from .request import LookOptions

_SYSTEMS: dict[Colours, Any] = {Colours.TRUE: "truecolor", Colours.EIGHT_BIT: "256", Colours.SIXTEEN: "standard"}
_SECONDS_BETWEEN_LOG_LINES = 30


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextlib.contextmanager
def warnings_said() -> Iterator[None]:
    """As plain lines, and not with Python's file and line."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", PreyscopeWarning)
        warnings.showwarning = lambda message, *where, **more: say(f"warning: {message}")
        yield


def print_picture(result: Result, name: str, options: LookOptions) -> None:
    detected = Look.detect()
    look = options.applied_to(detected if sys.stdout.isatty() else replace(detected, colours=Colours.NONE))
    experiment = result.experiment
    figure = views.figure(views.Data(result, experiment), views.pages(experiment)[0])
    heading = "  ".join(filter(None, [name, experiment.about.get("title"), changed_values(experiment)]))
    print(look.fitted(printable(heading)))
    if table := figure.panels[0].table:
        print(look.fitted("\n".join(table_lines(table))))
        return
    columns, lines = shutil.get_terminal_size((100, 32))
    width, height = max(columns, SMALLEST_PANEL[0] + 2), min(max(lines - 3, 12), 50)
    height = max(height, 14 * math.ceil(len(figure.panels) / max(1, width // SMALLEST_PANEL[0])))
    canvas = draw(figure, width, height, look).canvas
    if look.colours is Colours.NONE:
        print(look.fitted(canvas.text()))
        return
    console = Console(color_system=_SYSTEMS[look.colours], force_terminal=True, no_color=False, width=width)
    for row in range(canvas.height):
        console.print(
            Segments(Segment(look.fitted(each.text), each.style) for each in canvas.segments(row)), crop=False
        )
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
        print(f"\r{bar}\x1b[K" if self._terminal else f"{bar}\n", end="", file=sys.stderr, flush=True)
        self._drawn = self._terminal

    def clear(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = False
