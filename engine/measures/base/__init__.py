"""What a measure is, and what it is given. The measures themselves are in `measures`."""

from .column import Column, Style, own_values, shared_columns, traced
from .layout import ERROR_SUFFIX, Field, Layout
from .markers import Markers
from .measure import Caveat, CellMap, Comparison, Measure, Reader, Row
from .options import OPTIONS
from .orbits import SEGMENT, Orbits
from .setup import Setup

__all__ = [
    "ERROR_SUFFIX",
    "OPTIONS",
    "SEGMENT",
    "Caveat",
    "CellMap",
    "Column",
    "Comparison",
    "Field",
    "Layout",
    "Markers",
    "Measure",
    "Orbits",
    "Reader",
    "Row",
    "Setup",
    "Style",
    "own_values",
    "shared_columns",
    "traced",
]  # fmt: skip
