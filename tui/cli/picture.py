"""This module prints a result's figure on standard output, for a command that was not asked to write files.

A figure is drawn in characters. Where the terminal takes images, by the sixel or kitty protocol, its plot areas are
left blank and pixels are sent over them. A `Look` says which characters, colours and image protocol to use.
"""

import math
import shutil
import string
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

from rich.console import Console
from rich.segment import Segment, Segments

from ...engine import SearchResult
from ...engine.errors import printable
from ...engine.experiment import Search
from ...engine.storage.table import RunTable
from ..pixels.patches import sixel_parts
from ..plots import views
from ..plots.canvas import Box
from ..plots.draw import SMALLEST_PANEL, Picture, draw, table_lines
from ..plots.figure import Figure
from ..plots.views import searches
from ..shared.picture_file import Arrangement
from ..shared.pictures import Subject, figures_of
from ..shared.settings import remembered
from ..shared.summaries import changed_values, distinctions, question
from ..terminal import image_encoding
from ..terminal.look import PIXEL_PLACEHOLDER, Colours, Graphics, Look, Protocol
from ..terminal.queries import NO_PIXELS
from .graphics_query import GraphicsQuery
from .messages import say
from .request import Request

_RICH_COLOUR_SYSTEMS: dict[Colours, Any] = {
    Colours.TRUE: "truecolor",
    Colours.EIGHT_BIT: "256",
    Colours.SIXTEEN: "standard",
}
# A file cannot be asked what it takes, so --glyphs pixels gives it sixel images with 10 by 20 pixels to a character.
_GRAPHICS_IN_A_FILE = Graphics(Protocol.SIXEL, 10, 20)
_FALLBACK_SIZE = (100, 32)  # These columns and lines are used when the terminal's size is unknown.
_LINES_BESIDE_FIGURE = 3  # They leave room for the heading and the shell's prompt.
_LEAST_HEIGHT = 12
_MOST_HEIGHT = 50
_LINES_PER_PANEL_ROW = 14  # Each row of panels gets at least this many lines, even if the figure must then scroll.
_SHARED_PANELS_IN_ONE = 6  # This many panels that share their y axis fit in the room of an ordinary one.


class Printer:
    """A printer is a context manager that prints a result's figure.

    Entering it asks the terminal about images, if a figure will be printed. It is entered before the computing, so that
    the answer is there when the result is.
    """

    def __init__(self, request: Request) -> None:
        self._options, self._is_wanted = request.look, not (request.outputs or request.detach)
        self._chosen = request.look.over(remembered()) if self._is_wanted else request.look
        self._query: GraphicsQuery | None = None

    def __enter__(self) -> Self:
        if self._is_wanted and sys.stdout.isatty() and self._chosen.pixels is not False:
            self._query = GraphicsQuery()
        return self

    def __exit__(self, kind: object, *details: object) -> None:
        if self._query:
            self._query.close(interrupted=kind is KeyboardInterrupt)

    def print(self, result: RunTable, name: str) -> None:
        """Print a heading that starts with `name`, and then the result's first figure or table, sized to fit."""
        experiment = result.experiment
        figure = views.figure(views.Data(result, experiment), views.pages(experiment)[0])
        title = experiment.about.get("title", "") if experiment.view.title is None else experiment.view.title
        self._print_figure(figure, [name, title, changed_values(experiment)])

    def print_together(self, subjects: Sequence[Subject], arrangement: Arrangement) -> None:
        """Print the figures of several subjects one under another, with common limits and colours."""
        experiments = [subject.experiment for subject in subjects]
        names = [
            each.view.title or words or each.model.name for each, words in zip(experiments, distinctions(experiments))
        ]
        for number, (index, figure) in enumerate(figures_of(subjects, arrangement, every_measure=False)):
            letter = f"({string.ascii_lowercase[number % 26]})"
            self._print_figure(figure, [letter, "from (a) to (b)" if number == len(subjects) else names[index]])

    def print_search(self, result: SearchResult, name: str) -> None:
        """Print a heading, and then a search's curve if it has one, or else its table."""
        figure = searches.search_figure(result) if searches.curve_axis(result) else searches.table_figure(result)
        view = result.experiment.view
        heading = [name, view.title or question(result.experiment), changed_values(result.experiment)]
        self._print_figure(searches.labelled(figure, view), heading)
        if figure.panels[0].table and result.experiment.search is Search.SENSITIVITY:
            print(searches.BAR_KEY)

    def _print_figure(self, figure: Figure, heading: list[str]) -> None:
        """Print the parts of a heading on one line, and then the figure or its table."""
        look = self._look()
        print(look.fitted(printable("  ".join(filter(None, heading)))))
        if table := figure.panels[0].table:
            print(look.fitted("\n".join(table_lines(table))))
        else:
            _print_picture(draw(figure, *_picture_size(figure), look), look)
        if figure.omitted:
            sys.stdout.flush()
            say(f"warning: {figure.omitted}")

    def _look(self) -> Look:
        """Return how to draw: the options and remembered settings, applied over what the terminal offers.

        Warn if pixels were asked for on the command line and the terminal does not take them.
        """
        detected = Look.detect()
        if not sys.stdout.isatty():  # Only an option, and never a remembered setting, puts colours in a file.
            plain = replace(detected, colours=Colours.NONE)
            if self._options.pixels:
                plain = replace(detected, colours=Colours.TRUE, graphics=_GRAPHICS_IN_A_FILE)
            return replace(self._chosen, colours=self._options.colours).applied_to(plain)
        graphics = self._query.graphics() if self._query else None
        if self._options.pixels and not graphics:
            say(f"warning: {NO_PIXELS}")
        return self._chosen.applied_to(replace(detected, graphics=graphics))


def _picture_size(figure: Figure) -> tuple[int, int]:
    """Return the width and height of a figure in characters, which suit the terminal and the number of panels."""
    columns, lines = shutil.get_terminal_size(_FALLBACK_SIZE)
    width = max(columns, SMALLEST_PANEL[0] + 2)
    panels_across = max(1, width // SMALLEST_PANEL[0])
    panel_rows = math.ceil(len(figure.panels) / panels_across / (_SHARED_PANELS_IN_ONE if figure.shares_y else 1))
    screen_height = min(max(lines - _LINES_BESIDE_FIGURE, _LEAST_HEIGHT), _MOST_HEIGHT)
    return width, max(screen_height, _LINES_PER_PANEL_ROW * panel_rows)


def _print_picture(picture: Picture, look: Look) -> None:
    """Print a drawn figure row by row, and send each plot area's pixels once its last row is out.

    The placeholder character `PIXEL_PLACEHOLDER`, which marks where pixels go, is printed as a blank.
    """
    canvas = picture.canvas
    if look.colours is Colours.NONE:
        print(look.fitted(canvas.text()))
        return
    console = Console(
        color_system=_RICH_COLOUR_SYSTEMS[look.colours], force_terminal=True, no_color=False, width=canvas.width
    )
    for row in range(canvas.height):
        segments = (
            Segment(look.fitted(segment.text).replace(PIXEL_PLACEHOLDER, " "), segment.style)
            for segment in canvas.segments(row)
        )
        console.print(Segments(segments), crop=False)
        console.print()
        for area in picture.areas.values():
            if area.top + area.height == row + 1:  # The pixels must go now, before the area's first rows scroll away.
                print(_image_sequences(picture, area), end="", flush=True)


def _image_sequences(picture: Picture, area: Box) -> str:
    """Return the escape sequences that draw a plot area's pixels, or "" if the picture has none.

    The cursor must be at the start of the line below the area, and is left there. A large area is sent in parts.
    """
    pixels, graphics = picture.pixels, picture.look.graphics
    if pixels is None or not graphics:
        return ""
    sequences = []
    for part in sixel_parts(area, graphics):
        part_pixels = pixels[part.times(*picture.grain).slices]
        if graphics.protocol is Protocol.KITTY:
            image = image_encoding.kitty(part_pixels, part.width, part.height)
        else:
            image = image_encoding.sixel_at_cursor(part_pixels, graphics)
        # This saves the cursor, moves it up and across to the part's corner, draws, and restores it.
        rows_up = area.top + area.height - part.top
        sequences.append(f"\x1b7\x1b[{rows_up}A\x1b[{part.left + 1}G{image}\x1b8")
    return "".join(sequences)
