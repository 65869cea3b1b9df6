"""preyscope's engine. These names are its public API; docs/python.md describes them."""

from .support import unix as _unix  # noqa: F401  # This comes first, as the others import what it checks for.

# isort: split
from .api import run
from .errors import InputError, PreyscopeError
from .experiment import Experiment, load
from .models.python import model
from .result import Result

__all__ = ["Experiment", "InputError", "PreyscopeError", "Result", "load", "model", "run"]
