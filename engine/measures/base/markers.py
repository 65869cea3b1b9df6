"""What a measure gives to be drawn over other figures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Markers:
    """Special points, as arrays [*cell, row]."""

    read: Callable[[str], np.ndarray]  # a parameter or a population at each, by its handle
    kind: np.ndarray  # a place among the labels of the measure's tag; NaN where nothing is drawn
    period: np.ndarray | float = 1
    line_style: np.ndarray | float = np.nan  # a place among the measure's `manners`
