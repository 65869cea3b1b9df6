"""This package keeps a picture made of real pixels up to date among the text on a terminal's screen.

`sheet` holds the picture, `overlay` tracks which parts of it the terminal lacks, and `patches` cuts those parts into
rectangles and encodes them for the sixel or kitty graphics protocol.
"""
