"""Meeting the terminal as it is: its glyphs, its colours, and its sudden absence."""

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
_INTERRUPTS = (signal.SIGINT, signal.SIGQUIT)
_HUNG_UP, _SECONDS_BETWEEN_LOOKS = select.POLLHUP | select.POLLERR, 0.5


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


@contextlib.contextmanager
def interrupts_ignored() -> Iterator[None]:
    """While another program has the terminal, Ctrl+C is meant for that one."""
    before = [signal.signal(number, signal.SIG_IGN) for number in _INTERRUPTS]
    try:
        yield
    finally:
        for number, handler in zip(_INTERRUPTS, before):
            signal.signal(number, handler)


def heed_interrupts() -> None:
    """For that program, which would inherit the ignoring."""
    for number in _INTERRUPTS:
        signal.signal(number, signal.SIG_DFL)


def when_hung_up(action: Callable[[], None], terminal: int = 0) -> None:
    """A dropped connection does not always send SIGHUP, and Textual spins on a dead terminal."""
    own = os.dup(terminal)

    def watch() -> None:
        poller = select.poll()
        poller.register(own, _HUNG_UP)
        # macOS cannot poll a terminal, and says so at once. Asking it for its settings works anywhere.
        while not any(events & _HUNG_UP for _, events in poller.poll()) and os.isatty(own):
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        action()

    threading.Thread(target=watch, daemon=True).start()
