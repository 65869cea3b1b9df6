"""This package iterates a model's map for many orbits at once, with exact shortcuts that avoid most of the steps.

A `System` holds the equations, and a `Batch` holds the values of several runs (orbits) of one system. The modules step
a batch in different ways: with nothing recorded, with every step recorded, with sums and extremes, or with tangent
vectors.
"""

from .advance import advance, warm_up
from .batch import Batch
from .system import System, system_for

__all__ = ["Batch", "System", "advance", "system_for", "warm_up"]
