"""Pixels as escape sequences, which draw from the terminal's cursor. They are [row, column] of 0xRRGGBB."""

import base64
import re
import zlib

import numpy as np

from .look import Graphics

CLEAR = -1  # a pixel that kitty leaves as it is
KITTY_DELETE_ALL = "\x1b_Ga=d,d=A,q=2\x1b\\"
LARGEST_SIXEL = 1000  # pixels each way, which is xterm's limit
_KITTY_CHUNK = 4096


def sixel_at_cursor(pixels: np.ndarray, graphics: Graphics) -> str:
    """Reset DECSDM (mode 80) before the image. If a program has left it set, images go to the top left corner."""
    return ("" if graphics.inverts_decsdm else "\x1b[?80l") + sixel(pixels, graphics.colours)


def sixel(pixels: np.ndarray, most_colours: int) -> str:
    # Importing the library's public names would question the terminal, and swallow the keys that are typed meanwhile.
    from PIL import Image
    from textual_image._sixel import SixelOptions, image_to_sixels

    flat = pixels.ravel()
    runs = np.flatnonzero(np.concatenate([[True], flat[1:] != flat[:-1]]))  # far fewer to sort than the pixels
    colours, numbers = np.unique(flat[runs], return_inverse=True)
    if len(colours) <= most_colours:
        image = Image.fromarray(numbers.astype(np.uint8).repeat(np.diff(runs, append=flat.size)).reshape(pixels.shape))
        image.putpalette(_channels(colours).tobytes())
    else:
        image = Image.fromarray(_channels(pixels))
    text = image_to_sixels(image, SixelOptions(colors=most_colours))
    text = re.sub(r"(#\d+);2;\d+;\d+;\d+", r"\g<0>\1", text)  # in xterm, to define a colour is not to choose it
    # A band is six rows. Those past the picture's foot must be left alone, as they belong to the next line of text.
    return text.replace("P0;0;0q", "P0;1;0q", 1).replace("-\x1b\\", "\x1b\\")


def kitty(pixels: np.ndarray, columns: int, rows: int, number: int = 0) -> str:
    """It replaces any earlier picture that has the same `number`."""
    opacity = np.where(pixels == CLEAR, 0, 255).astype(np.uint8)
    data = base64.b64encode(zlib.compress(np.dstack([_channels(pixels), opacity]).tobytes(), 6)).decode()
    height, width = pixels.shape
    keys = f"a=T,f=32,o=z,s={width},v={height},c={columns},r={rows},C=1," + (f"i={number},p=1," if number else "")
    chunks = []
    for start in range(0, len(data), _KITTY_CHUNK):
        more = int(start + _KITTY_CHUNK < len(data))
        chunks.append(f"\x1b_G{'' if start else keys}q=2,m={more};{data[start : start + _KITTY_CHUNK]}\x1b\\")
    return "".join(chunks)


def kitty_delete(number: int) -> str:
    return f"\x1b_Ga=d,d=I,i={number},q=2\x1b\\"


def _channels(colours: np.ndarray) -> np.ndarray:
    return np.stack([colours >> shift & 255 for shift in (16, 8, 0)], axis=-1).astype(np.uint8)
