"""How an experiment will be computed: the order of its cells, and the equations that they need."""

from .grid import Grid
from .plan import Plan

__all__ = ["Grid", "Plan"]
