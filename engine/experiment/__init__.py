"""The one description of a computation, which presets, the app, the command line and saved runs all share."""

from .experiment import Experiment
from .file import dumps, load, loads
from .view import View

__all__ = ["Experiment", "View", "dumps", "load", "loads"]
