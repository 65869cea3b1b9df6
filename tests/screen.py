"""A plain model of a terminal's pixels, written from the two protocols' descriptions."""

import base64
import re
import zlib

import numpy as np

TEXT = -1
_TOKEN = re.compile(r"\x1b\[([ -?]*)([@-~])|\x1bP([^\x1b]*)\x1b\\|\x1b_G([^\x1b]*)\x1b\\|([^\x1b\r\n])")


def from_sixel(data):
    """[row, column] of colours. As in xterm, to define a colour is not to choose it."""
    width, height = map(int, re.match(r'0;1;0q"1;1;(\d+);(\d+)', data).groups())
    pixels, colours, chosen, x, y = np.full((height, width), TEXT), {}, None, 0, 0
    for number, levels, count, code in re.findall(r"#(\d+)(;2;\d+;\d+;\d+)?|(?:!(\d+))?([$\-?-~])", data[7:]):
        if levels:
            red, green, blue = (round(int(level) * 2.55) for level in levels.split(";")[2:])
            colours[number] = red << 16 | green << 8 | blue
        elif number:
            chosen = colours[number]
        elif code in "$-":
            x, y = 0, y + 6 * (code == "-")
        else:
            for bit in range(6):
                if (ord(code) - 63) >> bit & 1:
                    pixels[y + bit, x : x + int(count or 1)] = chosen
            x += int(count or 1)
    return pixels


class Screen:
    def __init__(self, columns, rows, cell):
        self._cell, self._sixels = cell, np.full((rows * cell[1], columns * cell[0]), TEXT)
        self._images, self._column, self._row, self._pending = {}, 0, 0, None

    @property
    def pixels(self):
        seen = self._sixels.copy()
        for where, image in self._images.values():
            seen[where] = np.where(image == TEXT, seen[where], image)
        return seen

    def feed(self, text):
        for arguments, command, sixel, kitty, character in _TOKEN.findall(text):
            if command == "H":
                self._row, self._column = (int(each) - 1 for each in (arguments or "1;1").split(";"))
            elif command == "C":
                self._column += int(arguments)
            elif sixel:
                image = from_sixel(sixel)
                self._sixels[self._place(image.shape)] = image
            elif kitty:
                self._kitty(kitty)
            elif character:
                self._sixels[self._place(self._cell[::-1])] = TEXT
                self._column += 1

    def _place(self, shape):
        top, left = self._row * self._cell[1], self._column * self._cell[0]
        return np.s_[top : top + shape[0], left : left + shape[1]]

    def _kitty(self, command):
        keys, _, data = command.partition(";")
        keys = dict(pair.split("=") for pair in keys.split(","))
        if keys.get("a") == "d":
            self._images = {} if keys["d"] == "A" else {i: x for i, x in self._images.items() if i != keys["i"]}
        elif keys.get("a") != "q":
            first, before = self._pending or (keys, "")
            self._pending = (first, before + data) if keys["m"] == "1" else None
            if not self._pending:
                channels = np.frombuffer(zlib.decompress(base64.b64decode(before + data)), np.uint8)
                red, green, blue, opacity = channels.reshape(int(first["v"]), int(first["s"]), 4).astype(int).T
                image = np.where(opacity, red << 16 | green << 8 | blue, TEXT).T
                self._images[first.get("i")] = self._place(image.shape), image


def alike(seen, wanted):
    """Sixel's colours are in percent."""
    close = [np.abs((seen >> shift & 255) - (wanted >> shift & 255)) <= 2 for shift in (16, 8, 0)]
    return ((seen == TEXT) == (wanted == TEXT)) & np.all(close, axis=0)
