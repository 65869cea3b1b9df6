"""This module converts a tile, a group of computed orbits, to and from the bytes of its file in a saved run.

A file holds a SHA-256 checksum, then each orbit's flat index as a 64-bit integer, and then each orbit's row of 64-bit
floats. The numbers are little-endian. The checksum also covers the `identity`, which is a hash of the experiment, and
the tile's range of positions, so a file from another run or under another name counts as damaged.

A saved run is a folder that keeps a computation so that it can be resumed. An experiment's orbits are computed in a
fixed order, and a tile holds those at the positions from `start` up to `stop` in it. An orbit's flat index, in
`tile.cells`, is its row-major index in the array of all orbits, and so says which parameter values it has.
"""

import hashlib
from typing import BinaryIO

import numpy as np

from ..execution import Tile

_CHECKSUM_BYTES = 32
_BYTES_OF_A_NUMBER = 8


def write_tile(file: BinaryIO, tile: Tile, identity: str) -> None:
    """Write the tile's checksum and contents to an open file."""
    cells = np.ascontiguousarray(tile.cells, "<i8").data
    values = np.ascontiguousarray(tile.values, "<f8").ravel().data
    file.writelines([_checksum(identity, tile.start, tile.stop, cells, values), cells, values])


def parse_tile(stored: bytes, identity: str, start: int, stop: int, width: int) -> Tile | None:
    """Return the tile in a file's bytes, with `width` numbers in each row, or None if its checksum is wrong."""
    checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if checksum != _checksum(identity, start, stop, payload):
        return None
    count = len(payload) // (_BYTES_OF_A_NUMBER * (1 + width))
    values = np.frombuffer(payload, "<f8", offset=_BYTES_OF_A_NUMBER * count).reshape(count, width)
    return Tile(start, stop, np.frombuffer(payload, "<i8", count), values)


def _checksum(identity: str, start: int, stop: int, *payload: bytes | memoryview) -> bytes:
    """Return the digest that ties a tile's contents to its experiment and to its range of positions."""
    digest = hashlib.sha256(f"{identity} {start} {stop} ".encode())
    for part in payload:
        digest.update(part)
    return digest.digest()
