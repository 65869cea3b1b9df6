"""Meeting the terminal as it is: its glyphs, its colours, and its sudden absence."""

import functools
import os
import select
import threading
from collections.abc import Callable

from rich.color import Color as RichColour
from rich.color import ColorSystem, ColorType
from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.filter import LineFilter
from textual.theme import Theme as TextualTheme

from ..look import Colours, Look, Theme

# Greys that the 256 colours hold exactly.
THEMES = {
    Theme.DARK: TextualTheme(
        "dark", "#5fafd7", accent="#ffaf5f", error="#ff8787", foreground="#d0d0d0", background="#121212"
    ),
    Theme.LIGHT: TextualTheme(
        "light", "#005f87", accent="#af5f00", error="#af0000", foreground="#262626", background="#ffffff", dark=False
    ),
}
_SYSTEMS = {Colours.TRUE: ColorSystem.TRUECOLOR, Colours.EIGHT_BIT: ColorSystem.EIGHT_BIT}


class Fitted(LineFilter):
    """Everything on its way to the screen passes through this, Textual's own borders included."""

    def __init__(self, look: Look) -> None:
        super().__init__()
        self._look = look
        theme = THEMES[look.theme]
        self._ink, self._ground = (RichColour.parse(str(each)) for each in (theme.foreground, theme.background))
        self._highlights = self._ink.triplet, RichColour.parse(theme.primary).triplet
        self._style = functools.lru_cache(maxsize=8192)(self._fit)

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(self._look.fitted(each.text), self._style(each.style)) for each in segments]

    def _fit(self, style: Style | None) -> Style:
        style = style or Style()
        ink, ground = style.color or self._ink, style.bgcolor or self._ground
        few = self._look.colours in (Colours.SIXTEEN, Colours.NONE)
        reverse = style.reverse or (few and ground.triplet in self._highlights)
        fitted = Style(bold=style.bold, reverse=reverse, underline=style.underline, meta=style.meta or None)
        if self._look.colours is Colours.NONE or (few and reverse):
            return fitted
        if few:  # the terminal's own text and background are the safest
            grey = ink.triplet and max(ink.triplet) - min(ink.triplet) < 30
            own = ground if ground.type == ColorType.STANDARD else None
            return fitted + Style(color=None if grey else _vivid(ink), bgcolor=own)
        system = _SYSTEMS[self._look.colours]
        return fitted + Style(color=ink.downgrade(system), bgcolor=ground.downgrade(system))


def _vivid(colour: RichColour) -> RichColour:
    """The nearest hue. By distance, a pale colour would come out grey."""
    if not colour.triplet:
        return colour
    middle = (max(colour.triplet) + min(colour.triplet)) / 2
    return RichColour.from_ansi(sum(1 << bit for bit, channel in enumerate(colour.triplet) if channel > middle))


def when_hung_up(action: Callable[[], None]) -> None:
    """A dropped connection does not always send SIGHUP, and Textual spins on a dead terminal."""

    def watch() -> None:
        poller = select.poll()
        poller.register(os.dup(0), select.POLLHUP | select.POLLERR)
        poller.poll()
        action()

    threading.Thread(target=watch, daemon=True).start()
