"""Cutting an experiment into tiles, and getting them computed."""

from .cpus import default_workers, usable_cpus
from .executor import Executor
from .pool import InProcess, Pool
from .sweep import BATCH_PATIENCE, Progress, Sweep
from .tile import Tile, compute_tile

__all__ = [
    "BATCH_PATIENCE",
    "Executor",
    "InProcess",
    "Pool",
    "Progress",
    "Sweep",
    "Tile",
    "compute_tile",
    "default_workers",
    "usable_cpus",
]
