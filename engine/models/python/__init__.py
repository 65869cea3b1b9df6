"""This package makes models from Python functions.

Each function becomes the text of a model file. That text holds the function's equations if they can be found by running
it on symbols, and otherwise a digest that identifies the function to compile and call.
"""

from .decorator import model
from .function import ModelFunction

__all__ = ["ModelFunction", "model"]
