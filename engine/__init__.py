"""This package is preyscope's engine. The names below are its public API, which docs/reference/python.md describes."""

from .support import unix as _unix  # noqa: F401  # This comes first, as the others import what it checks for.

# isort: split
from .api import boundary, fit, optimise, run, sensitivity
from .errors import InputError, PreyscopeError
from .experiment import Experiment, load
from .models.python import model
from .result import Result
from .search import SearchResult

optimize = optimise

__all__ = [
    "Experiment", "InputError", "PreyscopeError", "Result", "SearchResult", "boundary", "fit", "load", "model",
    "optimise", "optimize", "run", "sensitivity",
]  # fmt: skip
