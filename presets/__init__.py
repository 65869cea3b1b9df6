"""The papers' figures as experiments. These names are public; docs/python.md describes them."""

from ..engine import Experiment
from .catalogue import catalogue, find

__all__ = ["ids", "load"]


def ids() -> list[str]:
    return list(catalogue())


def load(preset: str, quality: str = "paper") -> Experiment:
    """`quality` is "paper", the published size, or "scout"."""
    return find(preset).experiment().at(quality)
