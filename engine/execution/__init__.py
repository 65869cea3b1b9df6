"""This package cuts an experiment into tiles, which are groups of orbits to compute, and gets them computed."""

from .executors.cpus import default_workers, usable_cpus
from .executors.executor import Executor
from .executors.pool import InProcess, Pool
from .grid import Grid
from .plan import Plan
from .sweep import UNWATCHED_TILE_SECONDS, Progress, Sweep
from .tile import Tile, compute_tile

__all__ = [
    "UNWATCHED_TILE_SECONDS",
    "Executor",
    "Grid",
    "InProcess",
    "Plan",
    "Pool",
    "Progress",
    "Sweep",
    "Tile",
    "compute_tile",
    "default_workers",
    "usable_cpus",
]
