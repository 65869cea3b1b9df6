"""This module loads a model that is named as FILE.py:NAME, by running the user's Python file.

Only a name that the user has typed or chosen is loaded, so no file that preyscope reads can make it run code.
"""

import contextlib
import functools
import re
import sys
import traceback
from pathlib import Path
from typing import Any

from ...errors import InputError, lookup, printable, within
from ...support.folders import typed_path
from ...support.textfile import read_text
from ..files.user_model import UserModel
from .function import ModelFunction

_FILE_AND_NAME = re.compile(r"\s*(.+\.py)(?::(.*))?", re.IGNORECASE)
_loaded_from: dict[str, str] = {}  # This maps the text of each loaded model to its FILE.py:NAME.


def names_function(given: object) -> bool:
    """Return whether `given` is text of the form FILE.py or FILE.py:NAME."""
    return isinstance(given, str) and bool(_FILE_AND_NAME.fullmatch(given.strip()))


def function_file(given: str) -> Path:
    """Return the path of the file in FILE.py:NAME.

    Unlike `load_function`, this does not run the file, so it serves callers that only need to know where the model is.
    """
    return typed_path(_file_and_name(given)[0])


def load_function(given: str) -> UserModel:
    """Run the file in FILE.py:NAME and return the named model. NAME may be left out if the file has only one."""
    path, name = function_file(given), _file_and_name(given)[1]
    with within(path):
        defined = _execute_file(path.absolute(), read_text(path))
        models = {key: value for key, value in defined.items() if isinstance(value, ModelFunction)}
        if not models or (name not in models and callable(defined.get(name))):
            raise InputError(f"{name or 'no function'} is {'not ' if name else ''}a model; put @model(...) above it")
        if not name and len(models) > 1:
            raise InputError(f"it has the models {', '.join(models)}; name one, as in {path}:{min(models)}")
        name = lookup(name, models, "model") if name else next(iter(models))
        loaded = models[name].as_model()
    _loaded_from[loaded.text] = f"{path.absolute()}:{name}"
    return loaded


def loaded_from(model: object) -> str | None:
    """Return the FILE.py:NAME from which another process can load the model, or None if it was not loaded that way.

    It is used to write a command line that repeats or resumes a computation.
    """
    return _loaded_from.get(model.text) if isinstance(model, UserModel) else None


def _file_and_name(given: str) -> tuple[str, str]:
    """Split FILE.py:NAME, which `names_function` must have accepted. The name is "" if it was left out."""
    match = _FILE_AND_NAME.fullmatch(given.strip())
    assert match
    return match[1], (match[2] or "").strip()


@functools.cache
def _execute_file(path: Path, text: str) -> dict[str, Any]:
    """Run a Python file, once in each process for each version of its text, and return its global variables.

    As in an import, code under `if __name__ == "__main__"` is skipped. An exception becomes an `InputError` that gives
    the line of the file.
    """
    namespace = {"__name__": __name__, "__file__": str(path)}
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # This lets the file import the modules beside it.
    try:
        # Standard output may be carrying the CSV, so whatever the file prints goes to standard error.
        with contextlib.redirect_stdout(sys.stderr):
            exec(compile(text, path, "exec"), namespace)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, SyntaxError):
            line, message = error.lineno, error.msg
        else:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            line, message = lines[-1] if lines else None, error
        cause = printable(f"{type(error).__name__}: {message}")
        locations = [f"line {line}"] if line else []
        raise InputError(f"{cause[:300]}; mend the file, so that Python can run it", *locations) from None
    return namespace
