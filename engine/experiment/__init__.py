"""The one description of a computation, which presets, the app, the command line and saved runs all share."""

from .axis import Axis
from .experiment import Experiment
from .file import dumps, load, loads
from .view import View

__all__ = ["Axis", "Experiment", "View", "dumps", "load", "loads"]
