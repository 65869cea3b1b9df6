"""Models from Python functions. Each becomes a model file's text: its equations, or else a note of what to call."""

from .decorator import model
from .function import ModelFunction

__all__ = ["ModelFunction", "model"]
