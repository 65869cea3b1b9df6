"""This module is Textual's link to the terminal, extended to send pixel graphics and to read whole escape sequences.

Textual knows nothing of pixels, so a plot area is filled with a placeholder character. An `Overlay` reads Textual's
output on its way and tracks which of those characters are stale, meaning that the terminal lacks their pixels. A
`Sheet` holds the pixels that should show, and a `Patch` is a rectangle of them that is sent.

On the way in, the terminal's answers to our queries are taken out, and the rest goes to Textual.
"""

import asyncio
import codecs
import contextlib
import os
import select
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from textual import events
from textual._xterm_parser import XTermParser
from textual.drivers.linux_driver import LinuxDriver
from textual.geometry import Size
from textual.message import Message

from ..pixels.overlay import Overlay
from ..pixels.patches import Patch
from ..pixels.sheet import Sheet
from ..terminal.late_answers import give_back, listen
from ..terminal.look import Graphics
from ..terminal.queries import ATTRIBUTES, Answers, question
from ..terminal.sequences import ESC, PASTE, Sequences
from .user import in_background

_SECONDS_BETWEEN_EXIT_CHECKS = 0.1  # The input thread checks this often whether the app is ending.
_SECONDS_TO_SETTLE = 0.2  # A resize is taken to be over after this long without another.
_SECONDS_BEFORE_RESTORING = 0.3  # An evicted picture is sent again once no patch has been sent for this long.
_FEW_CHARACTERS = 32  # A change this small, such as a move of the cursor, is sent at once.
_BYTES_A_SECOND = 2_000_000
_LOW_BANDWIDTH_PIXEL_BYTES_A_SECOND = 7_000
_FOCUS_OUT = "\x1b[O"


class Driver(LinuxDriver):
    """This driver asks the terminal about pixel graphics as the app starts, and sends them if it has any.

    Startup does not wait for the answer. Only leaving the screen does, which keeps a late answer away from the shell.
    """

    @dataclass
    class Answered(Message):
        """This message tells the app which pixel graphics the terminal has, if any."""

        graphics: Graphics | None

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.low_bandwidth = False
        self._overlay, self._answers = Overlay(), Answers()
        self._changed = asyncio.Event()
        self._size_of_screen: Size | None = None
        self._settle_timer: asyncio.TimerHandle | None = None
        self._restore_timer: asyncio.TimerHandle | None = None
        self._may_have_pixels = False
        self._typed_ahead = b""

    @property
    def _has_pixels(self) -> bool:
        """This is true once the terminal has said that it supports sixel or kitty graphics."""
        return self._may_have_pixels and (self._answers.sixel or self._answers.kitty)

    # These methods enter, leave and resize the screen.

    def start_application_mode(self) -> None:
        """Take over the screen, and ask the terminal about pixel graphics."""
        super().start_application_mode()
        self._query_terminal()

    def stop_application_mode(self) -> None:
        """Erase the pixels, leave the screen, and give back any keys that were typed while the app was leaving."""
        self._write_as_is(self._overlay.forget())
        super().stop_application_mode()
        give_back(self.fileno, self._typed_ahead)
        self._typed_ahead = b""

    def resized(self, size: Size, redraw: Callable[[], object]) -> None:
        """Note the terminal's size, and if it shows pixels, redraw everything once the resizing has stopped.

        That is needed because frames of the old size may have scrolled the screen.
        """

        def settle() -> None:
            """Erase the pixels, query the terminal again, and redraw."""
            self._write_as_is(self._overlay.forget())
            self._query_terminal()  # The font, and so the pixels in a character, may have changed too.
            redraw()

        before, self._size_of_screen = self._size_of_screen, size
        if before not in (None, size) and self._has_pixels:
            if self._settle_timer:
                self._settle_timer.cancel()
            self._settle_timer = asyncio.get_running_loop().call_later(_SECONDS_TO_SETTLE, settle)

    def _query_terminal(self) -> None:
        """Ask the terminal which pixel graphics it has.

        A query is sent even where there can be no pixels, because its answer shows that the answers to Textual's own
        queries have come too.
        """
        query = question()
        self._may_have_pixels = bool(query)
        self._answers.expect(time.monotonic())
        self._write_as_is(query or ATTRIBUTES)

    # These methods write to the terminal.

    def write(self, data: str) -> None:
        """Write Textual's output through the overlay, and wake `send_pixels` in case any pixels are now stale."""
        self._write_as_is(self._overlay.passed(data))
        if self._has_pixels:
            self._changed.set()

    def _write_as_is(self, data: str) -> None:
        """Write to the terminal without passing through the overlay."""
        super().write(data)

    def show(self, sheet: Sheet) -> None:
        """Make `sheet` the pixels to show. `send_pixels` sends the parts that have changed."""
        self._overlay.show(sheet)
        self._changed.set()

    def send_again(self) -> None:
        """Have all the pixels sent again, as the terminal may have lost them."""
        self._overlay.send_again()
        self._changed.set()

    async def send_pixels(self) -> None:
        """Send the stale pixels whenever there are any, for as long as the app runs.

        Before a large change is sent, the link is given time to drain, so that the responses to keys get through.
        """
        drained_at = 0.0
        while await self._changed.wait():
            self._changed.clear()
            while stale := self._overlay.stale:
                is_small = stale <= _FEW_CHARACTERS
                if not is_small:
                    await asyncio.sleep(drained_at - time.monotonic())
                patches = self._overlay.patches(one_row=self.low_bandwidth and not is_small)
                encoded = _encoded(patches) if is_small else await in_background(partial(_encoded, patches))
                text = "".join(sequence for patch, sequence in zip(patches, encoded) if self._overlay.still_fits(patch))
                self._write_as_is(text)
                rate = _LOW_BANDWIDTH_PIXEL_BYTES_A_SECOND if self.low_bandwidth else _BYTES_A_SECOND
                drained_at = max(drained_at, time.monotonic()) + len(text) / rate
                self._restore_when_quiet()

    def _restore_when_quiet(self) -> None:
        """Send the picture again after a pause, if patches have evicted it from tmux's store of images.

        It stays on the screen meanwhile, unless tmux redraws.
        """
        if self._restore_timer:
            self._restore_timer.cancel()
        if self._overlay.is_evicted:
            self._restore_timer = asyncio.get_running_loop().call_later(_SECONDS_BEFORE_RESTORING, self.send_again)

    # These methods read from the terminal.

    def run_input_thread(self) -> None:
        """Read the terminal's input until the app ends, and pass it on as messages, one whole sequence at a time."""
        sequences, parser = Sequences(), XTermParser()
        decode = codecs.getincrementaldecoder("utf-8")("replace").decode
        while not self.exit_event.is_set():
            wait = min(max(sequences.deadline - time.monotonic(), 0), _SECONDS_BETWEEN_EXIT_CHECKS)
            text = ""
            if select.select([self.fileno], [], [], wait)[0]:
                with contextlib.suppress(OSError):  # An error here means a hangup, which `when_hung_up` deals with.
                    text = decode(os.read(self.fileno, 4096))
            for piece in sequences.take(text, time.monotonic()):
                for message in self._messages(piece, parser):
                    self.process_message(message)
        # Textual must not see these answers, or it would turn on modes that it has just turned off.
        self._typed_ahead = listen(self.fileno, self._answers, sequences)

    def _messages(self, piece: str, parser: XTermParser) -> Iterable[Message]:
        """Return the messages for one piece of input, which is plain text or a whole escape sequence."""
        if piece == ESC:
            return [events.Key("escape", ESC)]
        if self._answers.record_answer(piece):
            # The answer about device attributes ends in "c", and is the last that a query brings.
            is_last = piece.endswith("c") and self._may_have_pixels
            return [self.Answered(self._answers.graphics(self.fileno))] if is_last else []
        messages = list(parser.feed(piece))
        if piece.startswith(ESC) and not piece.startswith(PASTE) and not messages:
            # The parser would hold on to a sequence that it does not know, and later type it out as keys. Feeding it a
            # known sequence flushes that one.
            list(parser.feed(_FOCUS_OUT))
        return messages


def _encoded(patches: list[Patch]) -> list[str]:
    """Return the escape sequence that draws each patch. This is slow for large patches."""
    return [patch.encoded() for patch in patches]
