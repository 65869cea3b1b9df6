"""This module defines `Markers`, in which a measure gives special points to be drawn over other figures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Markers:
    """Markers are special points, such as fixed points or bifurcations, held as arrays [*cell, row].

    The leading dimensions are the axes of the sweep, and each row is one point that was found in that cell.
    """

    # This returns a parameter's or a population's value at each point, given the handle of the measure's column for it.
    read: Callable[[str], np.ndarray]
    kind: np.ndarray  # This is an index into the labels of the measure's `tag` column, or NaN where nothing is drawn.
    period: np.ndarray | float = 1  # This is the period of the orbit that each point belongs to.
    line_style: np.ndarray | float = np.nan  # This is an index into the measure's `line_styles`, or NaN for none.
