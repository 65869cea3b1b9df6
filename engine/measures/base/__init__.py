"""This package defines what a measure declares and what it is given. The measures are in the package above.

A measure is a quantity that is computed at every point of a sweep, such as a Lyapunov exponent or a period.
"""

from .column import Column, Style, shared_columns, shared_handle, traced
from .layout import ERROR_SUFFIX, Field, Layout, layout_for
from .markers import Markers
from .measure import Caveat, CellMap, Comparison, Measure, Reader, Row, ScaleFree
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
    "ScaleFree",
    "Setup",
    "Style",
    "layout_for",
    "shared_columns",
    "shared_handle",
    "traced",
]  # fmt: skip
