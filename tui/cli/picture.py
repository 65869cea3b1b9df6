"""A result's figure, printed."""

import math
import shutil
import sys
from dataclasses import replace
from typing import Any, Self

from rich.console import Console
from rich.segment import Segment, Segments

from ...engine.errors import printable
from ...engine.storage.table import RunTable
from ..pixels.patches import sixel_parts
from ..plots import views
from ..plots.canvas import Box
from ..plots.draw import SMALLEST_PANEL, Picture, draw, table_lines
from ..shared.settings import remembered
from ..shared.summaries import changed_values
from ..terminal import image_encoding
from ..terminal.look import WINDOW, Colours, Graphics, Look, Protocol
from ..terminal.queries import NO_PIXELS
from .enquiry import Enquiry
from .messages import say
from .request import Request

_SYSTEMS: dict[Colours, Any] = {Colours.TRUE: "truecolor", Colours.EIGHT_BIT: "256", Colours.SIXTEEN: "standard"}
_IN_A_FILE = Graphics(Protocol.SIXEL, 10, 20)


class Printer:
    """It is entered before the computing, so that the terminal's answer is there when the result is."""

    def __init__(self, request: Request) -> None:
        self._options, self._is_wanted = request.look, not (request.outputs or request.detach)
        self._chosen = request.look.over(remembered()) if self._is_wanted else request.look
        self._enquiry: Enquiry | None = None

    def __enter__(self) -> Self:
        if self._is_wanted and sys.stdout.isatty() and self._chosen.pixels is not False:
            self._enquiry = Enquiry()
        return self

    def __exit__(self, kind: object, *details: object) -> None:
        if self._enquiry:
            self._enquiry.close(interrupted=kind is KeyboardInterrupt)

    def print(self, result: RunTable, name: str) -> None:
        look, experiment = self._look(), result.experiment
        figure = views.figure(views.Data(result, experiment), views.pages(experiment)[0])
        heading = "  ".join(filter(None, [name, experiment.about.get("title"), changed_values(experiment)]))
        print(look.fitted(printable(heading)))
        if table := figure.panels[0].table:
            print(look.fitted("\n".join(table_lines(table))))
            return
        columns, lines = shutil.get_terminal_size((100, 32))
        width, height = max(columns, SMALLEST_PANEL[0] + 2), min(max(lines - 3, 12), 50)
        height = max(height, 14 * math.ceil(len(figure.panels) / max(1, width // SMALLEST_PANEL[0])))
        _print(draw(figure, width, height, look), look)
        if figure.omitted:
            sys.stdout.flush()
            say(f"warning: {figure.omitted}")

    def _look(self) -> Look:
        detected = Look.detect()
        if not sys.stdout.isatty():  # only an option puts escape sequences in a file
            plain = replace(detected, colours=Colours.NONE)
            if self._options.pixels:
                plain = replace(detected, colours=Colours.TRUE, graphics=_IN_A_FILE)
            return replace(self._chosen, colours=self._options.colours).applied_to(plain)
        graphics = self._enquiry.graphics() if self._enquiry else None
        if self._options.pixels and not graphics:
            say(f"warning: {NO_PIXELS}")
        return self._chosen.applied_to(replace(detected, graphics=graphics))


def _print(picture: Picture, look: Look) -> None:
    canvas = picture.canvas
    if look.colours is Colours.NONE:
        print(look.fitted(canvas.text()))
        return
    console = Console(color_system=_SYSTEMS[look.colours], force_terminal=True, no_color=False, width=canvas.width)
    for row in range(canvas.height):
        segments = (Segment(look.fitted(each.text).replace(WINDOW, " "), each.style) for each in canvas.segments(row))
        console.print(Segments(segments), crop=False)
        console.print()
        for area in picture.areas.values():
            if area.top + area.height == row + 1:  # now, before its first rows scroll away
                print(_pixels_above(picture, area), end="", flush=True)


def _pixels_above(picture: Picture, area: Box) -> str:
    """From the start of the line below a plot area, and back there."""
    pixels, graphics = picture.pixels, picture.look.graphics
    if pixels is None or not graphics:
        return ""
    sequences = []
    for part in sixel_parts(area, graphics):
        own = pixels[part.times(*picture.grain).slices]
        if graphics.protocol is Protocol.KITTY:
            image = image_encoding.kitty(own, part.width, part.height)
        else:
            image = image_encoding.sixel_at_cursor(own, graphics)
        sequences.append(f"\x1b7\x1b[{area.top + area.height - part.top}A\x1b[{part.left + 1}G{image}\x1b8")
    return "".join(sequences)
