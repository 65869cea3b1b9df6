"""A picture in pixels, kept up to date among text that is drawn by somebody else.

The text has `WINDOW` wherever the picture is to show. All of it passes through here on its way out, so it is always
known which characters the picture has, whatever dialogs and notices come and go over it. Only those that have changed,
or have come back into view, are sent.

tmux stores the images that it is sent, and draws them again over the text whenever it redraws a pane. It keeps only the
last few, and text written with line wrap off does not remove them. So in tmux, images are erased before text covers
them, and the whole picture is sent again once patches have evicted it.
"""

import itertools
import re

import numpy as np
from rich.cells import cell_len

from ..terminal import image_encoding
from ..terminal.look import WINDOW, Protocol
from .patches import MOST_COLUMNS, MOST_ROWS, Patch, kitty_tiles, sixel_boxes
from .sheet import Sheet

_MOVE = re.compile(r"(\x1b\[(\d+);(\d+)H)")
_PIECE = re.compile(rf"(\x1b\[[ -?]*[@-~]|\n)|({WINDOW}+)|([^\x1b\n{WINDOW}]+)")
_ALL_AGAIN = 0.3  # with more than this share changed, one sixel picture is smaller than the patches
_ERASE_CHARACTER = "\x1b[X"  # This makes tmux drop every image that touches the cursor's row.
_ERASE_SCREEN = "\x1b[2J"


class Overlay:
    """Its arrays are [row, column] of the screen."""

    def __init__(self) -> None:
        self._sheet: Sheet | None = None
        self._open = np.zeros((MOST_ROWS, MOST_COLUMNS), bool)  # where the latest text is `WINDOW`
        self._stale = np.zeros_like(self._open)  # where the terminal has other pixels than it should
        self._next_row = 0  # when rows go one by one, they take turns
        self._whole_images = 0  # The whole picture was last sent as this many images.
        self._later_images = 0  # This many patches have been sent since.

    @property
    def stale(self) -> int:
        """How many characters are waiting to be sent."""
        return int(np.count_nonzero(self._due()))

    @property
    def is_evicted(self) -> bool:
        """Return whether patches have pushed part of the picture out of tmux's store. `send_again` mends that."""
        most = self._most_images
        return bool(most and self._later_images and self._whole_images + self._later_images > most)

    @property
    def _most_images(self) -> int | None:
        return self._sheet.graphics.most_images if self._sheet else None

    def show(self, sheet: Sheet) -> None:
        before, self._sheet = self._sheet, sheet
        if not before or (before.box, before.graphics) != (sheet.box, sheet.graphics):
            self.send_again()
            return
        if before.pixels is not sheet.pixels:
            shape = sheet.box.height, sheet.graphics.height, sheet.box.width, sheet.graphics.width
            self._stale[sheet.box.slices] |= (before.pixels != sheet.pixels).reshape(shape).any(axis=1).any(axis=2)
        if before.cursor != sheet.cursor:
            for box in filter(None, (before.under_cursor, sheet.under_cursor)):
                self._stale[box.slices] = True

    def send_again(self) -> None:
        self._stale |= self._open

    def forget(self) -> str:
        """Start afresh as the screen is left or resized, and return what takes the pixels off it."""
        self._open[...] = self._stale[...] = False
        if self._most_images:
            return _ERASE_SCREEN
        return (
            image_encoding.KITTY_DELETE_ALL if self._sheet and self._sheet.graphics.protocol is Protocol.KITTY else ""
        )

    def passed(self, text: str) -> str:
        """What to write in place of text that moves the cursor to the start of each of its runs."""
        if not (self._sheet or WINDOW in text):
            return text
        first, *parts = _MOVE.split(text)
        runs = zip(*(parts[offset::4] for offset in range(4)))
        return first + "".join(move + self._run(int(row) - 1, int(column) - 1, run) for move, row, column, run in runs)

    def patches(self, one_row: bool = False) -> list[Patch]:
        """What is to be sent, which then counts as sent. Check that each `still_fits` before writing it."""
        sheet, due = self._sheet, self._due()
        if not sheet or not due.any():
            return []
        one_row = one_row and not self._most_images  # The last rows would evict the first.
        if one_row:
            rows = np.flatnonzero(due.any(axis=1))
            row = int(rows[np.searchsorted(rows, self._next_row) % len(rows)])
            due[:row] = due[row + 1 :] = False
            self._next_row = row + 1
        if sheet.graphics.protocol is Protocol.KITTY:
            boxes = kitty_tiles(due)
        else:
            whole = not one_row and due.sum() > _ALL_AGAIN * self._open.sum()
            boxes = sixel_boxes(self._in_view() if whole else due, sheet.graphics)
            if whole:
                self._whole_images, self._later_images = len(boxes), 0
            else:
                self._later_images += len(boxes)
        patches = []
        for box in boxes:
            self._stale[box.slices] = False
            pixels, covered = sheet.cut(box), ~self._open[box.slices]
            if covered.any():
                pixels[covered.repeat(sheet.graphics.height, 0).repeat(sheet.graphics.width, 1)] = image_encoding.CLEAR
            patches.append(Patch(box, pixels, sheet.graphics))
        return patches

    def still_fits(self, patch: Patch) -> bool:
        """Sixel would paint over text that has come since. Such a patch is due again."""
        fits = patch.graphics.protocol is Protocol.KITTY or bool(self._open[patch.box.slices].all())
        self._stale[patch.box.slices] |= not fits
        return fits

    def _due(self) -> np.ndarray:
        """Text wipes out sixel's pixels by itself, but kitty's must be taken away."""
        if self._sheet and self._sheet.graphics.protocol is Protocol.KITTY:
            return self._stale.copy()
        return self._stale & self._in_view()

    def _in_view(self) -> np.ndarray:
        """The text may be ahead of the sheet that goes with it."""
        in_view = np.zeros_like(self._open)
        if self._sheet:
            in_view[self._sheet.box.slices] = self._open[self._sheet.box.slices]
        return in_view

    def _run(self, row: int, column: int, text: str) -> str:
        if row >= MOST_ROWS or not (WINDOW in text or self._open[row, column:].any()):
            return text
        written = []
        for escape, windows, characters in _PIECE.findall(text):
            where = row, slice(column, column + len(windows) + cell_len(characters))
            was_open = self._open[where].copy()
            self._open[where] = bool(windows)
            self._stale[where] |= was_open != bool(windows)
            if self._most_images and not windows and was_open.any():
                written.append(_ERASE_CHARACTER)
                self.send_again()
            written.append(_over(was_open) if windows else escape + characters)
            column = where[1].stop
        return "".join(written)


def _over(has_pixels: np.ndarray) -> str:
    """Steps over the characters that have pixels, and wipes the rest."""
    runs = ((kept, len(list(run))) for kept, run in itertools.groupby(has_pixels.tolist()))
    return "".join(f"\x1b[{length}C" if kept else " " * length for kept, length in runs)
