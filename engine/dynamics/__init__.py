"""Iterating a batch of runs, and the exact shortcuts that avoid most of the steps."""

from .advance import advance, warm_up
from .batch import Batch
from .system import System, system_for

__all__ = ["Batch", "System", "advance", "system_for", "warm_up"]
