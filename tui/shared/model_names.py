"""This module resolves the value of --model: a model's name, the path of a model file, or FILE.py:NAME.

The last form loads a Python function, and so runs the user's code. It is accepted only from the command line, never
from an experiment file or a saved run.
"""

from pathlib import Path

from ...engine.models import Model, UserModel, files_of, find_model, model_path
from ...engine.models.python.loader import function_file, load_function, loaded_from, names_function


def named_model(given: str) -> Model:
    """Return the model that a value of --model names."""
    return load_function(given) if names_function(given) else find_model(given)


def files_named(given: str) -> list[Path]:
    """Return the files that a value of --model is read from. A built-in model has none."""
    if names_function(given):
        return [function_file(given)]
    path = model_path(given)
    return files_of(path) if path else []


def words_to_resume(model: Model) -> list[str]:
    """Return the --model option that `preyscope resume` needs for this model, or no words if it needs none.

    A saved run stores its model, unless that is a Python function which had to be compiled. Such a function must be
    named again.
    """
    is_compiled = isinstance(model, UserModel) and model.file.python
    return ["--model", function] if is_compiled and (function := loaded_from(model)) else []
