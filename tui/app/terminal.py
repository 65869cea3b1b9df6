"""This module adapts the app to its terminal: to the glyphs and colours that it has, to Ctrl+C, and to a hangup.

A `Look` holds the drawing settings: which characters (glyphs) may be used, how many colours, and the theme.
"""

import contextlib
import functools
import os
import select
import signal
import threading
import time
from collections.abc import Callable, Iterator

from rich.color import Color as RichColour
from rich.color import ColorSystem, ColorType
from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.filter import LineFilter
from textual.theme import Theme as TextualTheme

from ..terminal.look import Colours, Look, Theme

# The themes use greys that the 256-colour palette holds exactly.
THEMES = {
    Theme.DARK: TextualTheme(
        "dark", "#5fafd7", accent="#ffaf5f", error="#ff8787", foreground="#d0d0d0", background="#121212"
    ),
    Theme.LIGHT: TextualTheme(
        "light", "#005f87", accent="#af5f00", error="#af0000", foreground="#262626", background="#ffffff", dark=False
    ),
}
_COLOUR_SYSTEMS = {Colours.TRUE: ColorSystem.TRUECOLOR, Colours.EIGHT_BIT: ColorSystem.EIGHT_BIT}
_INTERRUPTS = (signal.SIGINT, signal.SIGQUIT)
_HUNG_UP = select.POLLHUP | select.POLLERR
_SECONDS_BETWEEN_POLLS = 0.5
_MAX_GREY_SPREAD = 30  # A colour counts as grey if its red, green and blue differ by less than this, out of 255.


class LookFilter(LineFilter):
    """This filter replaces the glyphs and colours that the chosen look does not allow.

    Everything on its way to the screen passes through it, including Textual's own borders.
    """

    def __init__(self, look: Look) -> None:
        super().__init__()
        self._look = look
        theme = THEMES[look.theme]
        self._foreground, self._background = (
            RichColour.parse(str(colour)) for colour in (theme.foreground, theme.background)
        )
        self._highlights = self._foreground.triplet, RichColour.parse(theme.primary).triplet
        self._style = functools.lru_cache(maxsize=8192)(self._fit)

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        """Return one line's segments with their text and styles fitted to the look."""
        return [Segment(self._look.fitted(segment.text), self._style(segment.style)) for segment in segments]

    def _fit(self, style: Style | None) -> Style:
        """Return `style` reduced to the colours that the look allows.

        With 16 colours or none, a highlighted background becomes reverse video.
        """
        style = style or Style()
        foreground, background = style.color or self._foreground, style.bgcolor or self._background
        few_colours = self._look.colours in (Colours.SIXTEEN, Colours.NONE)
        reverse = style.reverse or (few_colours and background.triplet in self._highlights)
        fitted = Style(bold=style.bold, reverse=reverse, underline=style.underline, meta=style.meta or None)
        if self._look.colours is Colours.NONE or (few_colours and reverse):
            return fitted
        if few_colours:  # With 16 colours, the terminal's default text and background colours are the safest.
            is_grey = foreground.triplet and max(foreground.triplet) - min(foreground.triplet) < _MAX_GREY_SPREAD
            ansi_background = background if background.type == ColorType.STANDARD else None
            return fitted + Style(color=None if is_grey else _nearest_ansi_hue(foreground), bgcolor=ansi_background)
        system = _COLOUR_SYSTEMS[self._look.colours]
        return fitted + Style(color=foreground.downgrade(system), bgcolor=background.downgrade(system))


def _nearest_ansi_hue(colour: RichColour) -> RichColour:
    """Return the basic ANSI colour with the nearest hue. Matching by distance would turn a pale colour grey."""
    if not colour.triplet:
        return colour
    middle = (max(colour.triplet) + min(colour.triplet)) / 2
    # The bits of an ANSI colour's number stand for red, green and blue.
    number = sum(1 << bit for bit, channel in enumerate(colour.triplet) if channel > middle)
    return RichColour.from_ansi(number)


@contextlib.contextmanager
def interrupts_ignored() -> Iterator[None]:
    """Ignore SIGINT and SIGQUIT within this context, while Ctrl+C is meant for another program, such as an editor."""
    before = [signal.signal(number, signal.SIG_IGN) for number in _INTERRUPTS]
    try:
        yield
    finally:
        for number, handler in zip(_INTERRUPTS, before):
            signal.signal(number, handler)


def restore_interrupts() -> None:
    """Restore the default handling of SIGINT and SIGQUIT in a child process, which would otherwise ignore them too."""
    for number in _INTERRUPTS:
        signal.signal(number, signal.SIG_DFL)


def when_hung_up(action: Callable[[], None], terminal: int = 0) -> None:
    """Call `action` on a background thread once the terminal with this file descriptor has gone.

    A dropped connection does not always send SIGHUP, and Textual spins on a dead terminal.
    """
    descriptor = os.dup(terminal)

    def watch() -> None:
        """Wait for the hangup, and then call the action."""
        poller = select.poll()
        poller.register(descriptor, _HUNG_UP)
        # macOS cannot poll a terminal, and says so at once. Asking it for its settings works anywhere.
        while not any(events & _HUNG_UP for _, events in poller.poll()) and os.isatty(descriptor):
            time.sleep(_SECONDS_BETWEEN_POLLS)
        action()

    threading.Thread(target=watch, daemon=True).start()
