"""This package holds the presets, which are the papers' figures as ready-made experiments.

Only `ids` and `load` are public, and docs/reference/python.md describes them.
"""

from ..engine import Experiment
from .catalogue import catalogue, find

__all__ = ["ids", "load"]


def ids() -> list[str]:
    """Return the id of every preset, such as "abernethy2016/fig2", including those that the user has saved."""
    return list(catalogue())


def load(preset: str, quality: str = "paper") -> Experiment:
    """Return a preset's experiment. `quality` is "paper" for the published size, or "scout" for a quicker one."""
    return find(preset).experiment().at(quality)
