"""This module encodes an image as escape sequences, in the sixel format or in kitty's graphics protocol.

An image is an integer array [row, column] of colours 0xRRGGBB. The terminal draws it from its cursor.
"""

import base64
import re
import zlib

import numpy as np

from .look import Graphics

CLEAR = -1  # A pixel with this value is transparent in kitty's protocol.
KITTY_DELETE_ALL = "\x1b_Ga=d,d=A,q=2\x1b\\"
LARGEST_SIXEL = 1000  # This is xterm's limit on the width and the height of an image, in pixels.
_KITTY_CHUNK = 4096  # The protocol allows this many bytes of data in one escape sequence.


def sixel_at_cursor(pixels: np.ndarray, graphics: Graphics) -> str:
    """Return a sixel image, preceded by the sequence that makes the terminal draw it at the cursor.

    That sequence resets sixel display mode (DECSDM, mode 80). If a program has left the mode set, images go to the top
    left corner. It is left out for a terminal that has the mode the wrong way round.
    """
    return ("" if graphics.inverts_decsdm else "\x1b[?80l") + sixel(pixels, graphics.colours)


def sixel(pixels: np.ndarray, most_colours: int) -> str:
    """Return an image as a sixel sequence with at most `most_colours` colours.

    An image with few enough colours gets exactly those as its palette. For any other, the encoder chooses one.
    """
    # Importing the library's public names would question the terminal, and swallow the keys that are typed meanwhile.
    from PIL import Image
    from textual_image._sixel import SixelOptions, image_to_sixels

    flat = pixels.ravel()
    # Only the first pixel of each stretch of one colour is sorted, as there are far fewer stretches than pixels.
    starts = np.flatnonzero(np.concatenate([[True], flat[1:] != flat[:-1]]))
    colours, palette_indices = np.unique(flat[starts], return_inverse=True)
    if len(colours) <= most_colours:
        lengths = np.diff(starts, append=flat.size)
        indexed = palette_indices.astype(np.uint8).repeat(lengths)
        image = Image.fromarray(indexed.reshape(pixels.shape))
        image.putpalette(_rgb_channels(colours).tobytes())
    else:
        image = Image.fromarray(_rgb_channels(pixels))
    text = image_to_sixels(image, SixelOptions(colors=most_colours))
    # In xterm, defining a colour does not select it, so each definition is followed by a selection.
    text = re.sub(r"(#\d+);2;\d+;\d+;\d+", r"\g<0>\1", text)
    # Sixel draws in bands of six rows. Rows past the image's foot belong to the next line of text, so unset pixels are
    # made transparent and the final move to a new band is dropped.
    return text.replace("P0;0;0q", "P0;1;0q", 1).replace("-\x1b\\", "\x1b\\")


def kitty(pixels: np.ndarray, columns: int, rows: int, number: int = 0) -> str:
    """Return the sequences that show an image in kitty's protocol, scaled to `columns` by `rows` characters.

    If `number` is not 0, the image replaces any earlier one with that number. The cursor does not move.
    """
    opacity = np.where(pixels == CLEAR, 0, 255).astype(np.uint8)
    rgba = np.dstack([_rgb_channels(pixels), opacity])
    data = base64.b64encode(zlib.compress(rgba.tobytes(), 6)).decode()
    height, width = pixels.shape
    # The keys mean: transmit and show (a), 32-bit RGBA (f), compressed by zlib (o), and leave the cursor (C).
    keys = f"a=T,f=32,o=z,s={width},v={height},c={columns},r={rows},C=1," + (f"i={number},p=1," if number else "")
    chunks = []
    for start in range(0, len(data), _KITTY_CHUNK):
        more = int(start + _KITTY_CHUNK < len(data))
        # Only the first chunk carries the keys, and q=2 asks the terminal not to reply.
        chunks.append(f"\x1b_G{'' if start else keys}q=2,m={more};{data[start : start + _KITTY_CHUNK]}\x1b\\")
    return "".join(chunks)


def kitty_delete(number: int) -> str:
    """Return the sequence that removes the image with this number from the screen and from the terminal's memory."""
    return f"\x1b_Ga=d,d=I,i={number},q=2\x1b\\"


def _rgb_channels(colours: np.ndarray) -> np.ndarray:
    """Return colours 0xRRGGBB as bytes, with a new last axis for red, green and blue."""
    return np.stack([colours >> shift & 255 for shift in (16, 8, 0)], axis=-1).astype(np.uint8)
