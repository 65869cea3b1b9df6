"""This module keeps a pixel image up to date among the text that Textual draws, which knows nothing of pixels.

The text holds the placeholder character `PIXEL_PLACEHOLDER` wherever the image is to show. All text passes through
`Overlay` on its way to the terminal, so the overlay always knows which characters belong to the image, whatever dialogs
and notices come and go over it. It sends pixels only for the characters that have changed or have come back into view.

A `Sheet` is the image with its position on the screen, and a `Patch` is a rectangle of it that is ready to send. The
terminal takes them by one of two protocols. Sixel paints over the screen, while kitty keeps images apart from the text.
A sheet's `graphics` gives the protocol and the size of a character in pixels, and its `cursor` is the plot's crosshair.

tmux stores the images that it is sent, and draws them again over the text whenever it redraws a pane. It keeps only the
last few, and text written with line wrap off does not remove them. So in tmux, images are erased before text covers
them, and the whole picture is sent again once patches have evicted it.
"""

import itertools
import re

import numpy as np
from rich.cells import cell_len

from ..terminal import image_encoding
from ..terminal.look import PIXEL_PLACEHOLDER, Protocol
from .patches import MAX_COLUMNS, MAX_ROWS, Patch, kitty_boxes, sixel_boxes
from .sheet import Sheet

_CURSOR_MOVE = re.compile(r"(\x1b\[(\d+);(\d+)H)")
# A token is an escape sequence or a newline, a stretch of placeholders, or a stretch of ordinary text.
_TOKEN = re.compile(rf"(\x1b\[[ -?]*[@-~]|\n)|({PIXEL_PLACEHOLDER}+)|([^\x1b\n{PIXEL_PLACEHOLDER}]+)")
# When more than this share has changed, one whole sixel image is smaller than the patches would be.
_RESEND_ALL_SHARE = 0.3
_ERASE_CHARACTER = "\x1b[X"  # This makes tmux drop every image that touches the cursor's row.
_ERASE_SCREEN = "\x1b[2J"


class Overlay:
    """An overlay tracks where the image is exposed and where it is stale, in [row, column] masks of the screen."""

    def __init__(self) -> None:
        self._sheet: Sheet | None = None
        self._exposed = np.zeros((MAX_ROWS, MAX_COLUMNS), bool)  # The latest text has a placeholder here.
        self._stale = np.zeros_like(self._exposed)  # The terminal has the wrong pixels here.
        self._next_row = 0  # When rows are sent one at a time, the search for the next starts here.
        self._whole_images = 0  # The whole picture was last sent as this many images.
        self._later_images = 0  # This many patches have been sent since.

    @property
    def stale(self) -> int:
        """This is the number of characters whose pixels are waiting to be sent."""
        return int(np.count_nonzero(self._to_send()))

    @property
    def is_evicted(self) -> bool:
        """This is true if patches have pushed part of the picture out of tmux's store. `send_again` mends that."""
        limit = self._max_images
        return bool(limit and self._later_images and self._whole_images + self._later_images > limit)

    @property
    def _max_images(self) -> int | None:
        """This is the number of images that tmux keeps, or None if tmux is not storing them."""
        return self._sheet.graphics.most_images if self._sheet else None

    def show(self, sheet: Sheet) -> None:
        """Make `sheet` the current image, and mark as stale the characters in which it differs from the last one."""
        before, self._sheet = self._sheet, sheet
        if not before or (before.box, before.graphics) != (sheet.box, sheet.graphics):
            self.send_again()
            return
        if before.pixels is not sheet.pixels:
            shape = sheet.box.height, sheet.graphics.height, sheet.box.width, sheet.graphics.width
            changed_pixels = (before.pixels != sheet.pixels).reshape(shape)
            self._stale[sheet.box.slices] |= changed_pixels.any(axis=1).any(axis=2)
        if before.cursor != sheet.cursor:
            for box in filter(None, (before.under_cursor, sheet.under_cursor)):
                self._stale[box.slices] = True

    def send_again(self) -> None:
        """Mark every exposed character as stale, so that the whole picture is sent again."""
        self._stale |= self._exposed

    def forget(self) -> str:
        """Clear the masks when the screen is left or resized, and return the output that removes the images."""
        self._exposed[...] = self._stale[...] = False
        if self._max_images:
            return _ERASE_SCREEN
        if self._sheet and self._sheet.graphics.protocol is Protocol.KITTY:
            return image_encoding.KITTY_DELETE_ALL
        return ""

    def passed(self, text: str) -> str:
        """Record where `text` exposes or covers the image, and return what to write to the terminal in its place.

        Each stretch of the text must begin with an absolute move of the cursor, as in Textual's output.
        """
        if not (self._sheet or PIXEL_PLACEHOLDER in text):
            return text
        first, *parts = _CURSOR_MOVE.split(text)
        written = [first]
        for move, row, column, stretch in zip(parts[0::4], parts[1::4], parts[2::4], parts[3::4]):
            written += [move, self._rewrite(int(row) - 1, int(column) - 1, stretch)]
        return "".join(written)

    def patches(self, one_row: bool = False) -> list[Patch]:
        """Return the patches that bring the terminal up to date, and count them as sent.

        With `one_row`, which is for slow links, only one row of characters is sent, and successive calls go through the
        rows in turn. Text may change while a patch is being encoded, so check `still_fits` before writing each one.
        """
        sheet, to_send = self._sheet, self._to_send()
        if not sheet or not to_send.any():
            return []
        one_row = one_row and not self._max_images  # The last rows would evict the first.
        if one_row:
            rows = np.flatnonzero(to_send.any(axis=1))
            row = int(rows[np.searchsorted(rows, self._next_row) % len(rows)])
            to_send[:row] = to_send[row + 1 :] = False
            self._next_row = row + 1
        if sheet.graphics.protocol is Protocol.KITTY:
            boxes = kitty_boxes(to_send)
        else:
            whole = not one_row and to_send.sum() > _RESEND_ALL_SHARE * self._exposed.sum()
            boxes = sixel_boxes(self._in_view() if whole else to_send, sheet.graphics)
            if whole:
                self._whole_images, self._later_images = len(boxes), 0
            else:
                self._later_images += len(boxes)
        patches = []
        for box in boxes:
            self._stale[box.slices] = False
            pixels, covered = sheet.cut(box), ~self._exposed[box.slices]
            if covered.any():
                covered_pixels = covered.repeat(sheet.graphics.height, 0).repeat(sheet.graphics.width, 1)
                pixels[covered_pixels] = image_encoding.CLEAR
            patches.append(Patch(box, pixels, sheet.graphics))
        return patches

    def still_fits(self, patch: Patch) -> bool:
        """Return whether the patch can still be written, and mark its box as stale again if it cannot.

        A sixel patch cannot be written if text has since covered any of its box, as it would paint over that text.
        """
        fits = patch.graphics.protocol is Protocol.KITTY or bool(self._exposed[patch.box.slices].all())
        self._stale[patch.box.slices] |= not fits
        return fits

    def _to_send(self) -> np.ndarray:
        """Return the mask of the characters that need a patch.

        Text erases sixel pixels by itself, so covered characters need none. With kitty they need a transparent patch.
        """
        if self._sheet and self._sheet.graphics.protocol is Protocol.KITTY:
            return self._stale.copy()
        return self._stale & self._in_view()

    def _in_view(self) -> np.ndarray:
        """Return the mask of the exposed characters that lie inside the image.

        Others can be exposed for a moment, because the text of a new layout may arrive before its image does.
        """
        in_view = np.zeros_like(self._exposed)
        if self._sheet:
            in_view[self._sheet.box.slices] = self._exposed[self._sheet.box.slices]
        return in_view

    def _rewrite(self, row: int, column: int, text: str) -> str:
        """Update the masks for text that starts at this row and column, and return what to write in its place.

        Placeholders are replaced so that they do not erase the pixels that are already there. Other text is kept.
        """
        if row >= MAX_ROWS or not (PIXEL_PLACEHOLDER in text or self._exposed[row, column:].any()):
            return text
        written = []
        for escape, placeholders, characters in _TOKEN.findall(text):
            where = row, slice(column, column + len(placeholders) + cell_len(characters))
            was_exposed = self._exposed[where].copy()
            self._exposed[where] = bool(placeholders)
            self._stale[where] |= was_exposed != bool(placeholders)
            if self._max_images and not placeholders and was_exposed.any():
                written.append(_ERASE_CHARACTER)
                self.send_again()
            written.append(_skip_or_blank(was_exposed) if placeholders else escape + characters)
            column = where[1].stop
        return "".join(written)


def _skip_or_blank(has_pixels: np.ndarray) -> str:
    """Return output that moves the cursor past the characters that have pixels, and writes spaces over the rest."""
    stretches = ((kept, len(list(group))) for kept, group in itertools.groupby(has_pixels.tolist()))
    return "".join(f"\x1b[{length}C" if kept else " " * length for kept, length in stretches)
