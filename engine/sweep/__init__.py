"""Cutting an experiment into tiles, and getting them computed."""

from .cpus import usable_cpus
from .pool import InProcess, Pool
from .sweep import Progress, Sweep
from .tile import Tile, compute_tile

__all__ = ["InProcess", "Pool", "Progress", "Sweep", "Tile", "compute_tile", "usable_cpus"]
