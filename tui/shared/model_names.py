"""A model as the user names it on the command line, where alone it may be a Python function."""

from pathlib import Path

from ...engine.models import Model, UserModel, files_of, find_model, model_path
from ...engine.models.python.loader import as_named, function_file, load_function, names_function


def named_model(given: str) -> Model:
    return load_function(given) if names_function(given) else find_model(given)


def files_named(given: str) -> list[Path]:
    """Those that it is read from."""
    if names_function(given):
        return [function_file(given)]
    path = model_path(given)
    return files_of(path) if path else []


def words_to_resume(model: Model) -> list[str]:
    """A saved run holds any model but a compiled function, which must be named again."""
    is_compiled = isinstance(model, UserModel) and model.file.python
    return ["--model", function] if is_compiled and (function := as_named(model)) else []
