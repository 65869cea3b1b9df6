"""Textual's link to the terminal, with whole sequences coming in and pixels going out."""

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

_SECONDS_BETWEEN_LOOKS = 0.1  # at whether the app is ending
_SECONDS_TO_SETTLE = 0.2
_SECONDS_BEFORE_RESTORING = 0.3  # An evicted picture is sent again once no patch has been sent for this long.
_FEW_CHARACTERS = 32  # a cursor's worth, which is sent at once
_BYTES_A_SECOND, _LOW_BANDWIDTH = 2_000_000, 7_000
_FOCUS_OUT = "\x1b[O"


class Driver(LinuxDriver):
    """The terminal is asked about pixels as the app starts. Only leaving the screen waits for its answer."""

    @dataclass
    class Answered(Message):
        graphics: Graphics | None

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.low_bandwidth = False
        self._overlay, self._answers = Overlay(), Answers()
        self._changed = asyncio.Event()
        self._size_of_screen: Size | None = None
        self._settling: asyncio.TimerHandle | None = None
        self._restoring: asyncio.TimerHandle | None = None
        self._may_have_pixels = False
        self._typed_ahead = b""

    @property
    def _has_pixels(self) -> bool:
        return self._may_have_pixels and (self._answers.sixel or self._answers.kitty)

    # The screen

    def start_application_mode(self) -> None:
        super().start_application_mode()
        self._ask()

    def stop_application_mode(self) -> None:
        self._write_as_is(self._overlay.forget())
        super().stop_application_mode()
        give_back(self.fileno, self._typed_ahead)
        self._typed_ahead = b""

    def resized(self, size: Size, redraw: Callable[[], object]) -> None:
        """Frames of the old size may have scrolled the screen, so once all is quiet it is drawn from nothing."""

        def settle() -> None:
            self._write_as_is(self._overlay.forget())
            self._ask()  # the font may have changed too
            redraw()

        before, self._size_of_screen = self._size_of_screen, size
        if before not in (None, size) and self._has_pixels:
            if self._settling:
                self._settling.cancel()
            self._settling = asyncio.get_running_loop().call_later(_SECONDS_TO_SETTLE, settle)

    def _ask(self) -> None:
        """Send a query even where there can be no pixels, since its answer shows that Textual's have come too."""
        asked = question()
        self._may_have_pixels = bool(asked)
        self._answers.expect(time.monotonic())
        self._write_as_is(asked or ATTRIBUTES)

    # Output

    def write(self, data: str) -> None:
        self._write_as_is(self._overlay.passed(data))
        if self._has_pixels:
            self._changed.set()

    def _write_as_is(self, data: str) -> None:
        super().write(data)

    def show(self, sheet: Sheet) -> None:
        self._overlay.show(sheet)
        self._changed.set()

    def send_again(self) -> None:
        self._overlay.send_again()
        self._changed.set()

    async def send_pixels(self) -> None:
        """For as long as the app runs. After much has been sent the link is left to drain, so that keys get through."""
        rested = 0.0
        while await self._changed.wait():
            self._changed.clear()
            while stale := self._overlay.stale:
                few = stale <= _FEW_CHARACTERS
                if not few:
                    await asyncio.sleep(rested - time.monotonic())
                patches = self._overlay.patches(one_row=self.low_bandwidth and not few)
                encoded = _encoded(patches) if few else await in_background(partial(_encoded, patches))
                text = "".join(each for patch, each in zip(patches, encoded) if self._overlay.still_fits(patch))
                self._write_as_is(text)
                rate = _LOW_BANDWIDTH if self.low_bandwidth else _BYTES_A_SECOND
                rested = max(rested, time.monotonic()) + len(text) / rate
                self._restore_when_quiet()

    def _restore_when_quiet(self) -> None:
        """Send an evicted picture again after a pause. It stays on the screen meanwhile, unless tmux redraws."""
        if self._restoring:
            self._restoring.cancel()
        if self._overlay.is_evicted:
            self._restoring = asyncio.get_running_loop().call_later(_SECONDS_BEFORE_RESTORING, self.send_again)

    # Input

    def run_input_thread(self) -> None:
        sequences, parser = Sequences(), XTermParser()
        decode = codecs.getincrementaldecoder("utf-8")("replace").decode
        while not self.exit_event.is_set():
            wait = min(max(sequences.deadline - time.monotonic(), 0), _SECONDS_BETWEEN_LOOKS)
            text = ""
            if select.select([self.fileno], [], [], wait)[0]:
                with contextlib.suppress(OSError):  # a hangup, which is seen to elsewhere
                    text = decode(os.read(self.fileno, 4096))
            for piece in sequences.take(text, time.monotonic()):
                for message in self._messages(piece, parser):
                    self.process_message(message)
        # Textual must not see these answers, or it would turn on modes that it has just turned off.
        self._typed_ahead = listen(self.fileno, self._answers, sequences)

    def _messages(self, piece: str, parser: XTermParser) -> Iterable[Message]:
        if piece == ESC:
            return [events.Key("escape", ESC)]
        if self._answers.hear(piece):
            is_last = piece.endswith("c") and self._may_have_pixels
            return [self.Answered(self._answers.graphics(self.fileno))] if is_last else []
        messages = list(parser.feed(piece))
        if piece.startswith(ESC) and not piece.startswith(PASTE) and not messages:
            list(parser.feed(_FOCUS_OUT))  # it would hold on to what it does not know, and later type it out as keys
        return messages


def _encoded(patches: list[Patch]) -> list[str]:
    return [patch.encoded() for patch in patches]
