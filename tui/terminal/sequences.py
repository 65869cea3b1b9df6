"""A terminal's input, in whole escape sequences.

Over a slow link an arrow key's three bytes can arrive apart, and would be read as Esc, `[` and a letter.
"""

import math
import re

ESC = "\x1b"
PASTE = "\x1b[200~"
_WHOLE = re.compile(
    r"""\x1b\[200~.*?\x1b\[201~            # a paste
      | \x1b\[M... | \x1b\[\[[A-E]         # an old mouse; the Linux console's function keys
      | \x1b\[(?!200~|M|\[)[ -?]*[@-~]
      | \x1bO\d*[@-~]
      | \x1b_G.*?\x1b\\                    # an answer about kitty's pictures
      | \x1bP>\|.*?\x1b\\                  # The terminal gives its name in this form.
    """,
    re.VERBOSE | re.DOTALL,
)
_BEGUN = re.compile(r"\x1b(\[200~.*|\[M.{0,2}|\[\[|\[[ -?]*|O\d*|_|_G.{0,200}|P>?|P>\|.{0,200})?", re.DOTALL)
_ESC_SECONDS = 0.3  # after which it is taken for the key
_GAP_SECONDS = 1.5  # the longest wait within a sequence


class Sequences:
    """Gives out sequences, lone Escs, and the text between them. Times are in seconds, on any one clock."""

    def __init__(self) -> None:
        self._held, self._since = "", 0.0
        self._escaped_at = -math.inf
        self._esc_is_out = False  # whether the Esc that begins what is held has been given out already

    @property
    def deadline(self) -> float:
        """When `take` must be called again, even with nothing new."""
        if not self._held:
            return math.inf
        could_be_keys = self._held in (ESC, f"{ESC}P")  # The app has a key P, which must not be held up for long.
        return self._since + (_ESC_SECONDS if could_be_keys else _GAP_SECONDS)

    def take(self, text: str, now: float) -> list[str]:
        if not text:
            return self._given_up(now) if now >= self.deadline else []
        if not self._held and text.startswith(("[", "O", "_G", "P>")) and now < self._escaped_at + _GAP_SECONDS:
            self._held, self._esc_is_out = ESC, True  # it was no key after all, but the rest need do no harm
        self._held, self._since, self._escaped_at = self._held + text, now, -math.inf
        pieces = []
        while piece := self._next_piece():
            if not (piece == ESC and self._esc_is_out):
                pieces.append(piece)
            self._held, self._esc_is_out = self._held[len(piece) :], False
        return pieces

    def _next_piece(self) -> str:
        if not self._held.startswith(ESC):
            return self._held.partition(ESC)[0]
        if whole := _WHOLE.match(self._held):
            return whole[0]
        return "" if _BEGUN.fullmatch(self._held) else ESC

    def _given_up(self, now: float) -> list[str]:
        """What could have been typed is passed on as keys. Half a sequence is dropped."""
        rest, esc_is_out = self._held[1:], self._esc_is_out
        self._held, self._esc_is_out = "", False
        if not rest:
            self._escaped_at = now
            return [ESC]
        if rest not in ("[", "[[", "O", "_", "P"):
            return []
        return [rest] if esc_is_out else [ESC, rest]
