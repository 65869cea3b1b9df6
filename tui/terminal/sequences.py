"""This module splits a terminal's input into whole escape sequences and the text between them.

Over a slow link an arrow key's three bytes can arrive apart, and would be read as Esc, `[` and a letter. So the start
of a sequence is held back until the rest has come, or until it is overdue.
"""

import math
import re

ESC = "\x1b"
PASTE = "\x1b[200~"
_COMPLETE_SEQUENCE = re.compile(
    r"""\x1b\[200~.*?\x1b\[201~            # This is pasted text, between its brackets.
      | \x1b\[M... | \x1b\[\[[A-E]         # These are an X10 mouse report and the Linux console's function keys.
      | \x1b\[(?!200~|M|\[)[ -?]*[@-~]
      | \x1bO\d*[@-~]
      | \x1b_G.*?\x1b\\                    # This is an answer about kitty's images.
      | \x1bP>\|.*?\x1b\\                  # The terminal gives its name in this form.
    """,
    re.VERBOSE | re.DOTALL,
)
_PARTIAL_SEQUENCE = re.compile(r"\x1b(\[200~.*|\[M.{0,2}|\[\[|\[[ -?]*|O\d*|_|_G.{0,200}|P>?|P>\|.{0,200})?", re.DOTALL)
_ESC_SECONDS = 0.3  # After this long, a lone Esc is taken for the Esc key.
_GAP_SECONDS = 1.5  # This is the longest wait between two parts of a sequence.


class Sequences:
    """This is a buffer that takes input as it arrives, and returns whole sequences, lone Escs and plain text.

    Times are in seconds, on any one clock.
    """

    def __init__(self) -> None:
        self._held, self._last_input_at = "", 0.0
        self._escaped_at = -math.inf  # A lone Esc was returned at this time, and no input has come since.
        # This is true if the Esc that begins the held text has already been returned as a key.
        self._esc_was_returned = False

    @property
    def deadline(self) -> float:
        """This is the time at which `take` must be called again, even with no new text, to release what is held."""
        if not self._held:
            return math.inf
        could_be_keys = self._held in (ESC, f"{ESC}P")  # The app has a key P, which must not be held up for long.
        return self._last_input_at + (_ESC_SECONDS if could_be_keys else _GAP_SECONDS)

    def take(self, text: str, now: float) -> list[str]:
        """Add newly read text, and return the pieces that are now complete.

        With no text, release what is held if its deadline has passed.
        """
        if not text:
            return self._release_overdue(now) if now >= self.deadline else []
        if not self._held and text.startswith(("[", "O", "_G", "P>")) and now < self._escaped_at + _GAP_SECONDS:
            # The last Esc began a sequence after all. It is put back, so that the rest is not read as keys.
            self._held, self._esc_was_returned = ESC, True
        self._held, self._last_input_at, self._escaped_at = self._held + text, now, -math.inf
        pieces = []
        while piece := self._next_piece():
            if not (piece == ESC and self._esc_was_returned):
                pieces.append(piece)
            self._held, self._esc_was_returned = self._held[len(piece) :], False
        return pieces

    def _next_piece(self) -> str:
        """Return the first complete piece of the held text without removing it, or "" if more input is needed."""
        if not self._held.startswith(ESC):
            return self._held.partition(ESC)[0]
        if whole := _COMPLETE_SEQUENCE.match(self._held):
            return whole[0]
        return "" if _PARTIAL_SEQUENCE.fullmatch(self._held) else ESC

    def _release_overdue(self, now: float) -> list[str]:
        """Empty the buffer, and return what could have been typed as keys. Half a sequence is dropped."""
        rest, esc_was_returned = self._held[1:], self._esc_was_returned
        self._held, self._esc_was_returned = "", False
        if not rest:
            self._escaped_at = now
            return [ESC]
        if rest not in ("[", "[[", "O", "_", "P"):
            return []
        return [rest] if esc_was_returned else [ESC, rest]
