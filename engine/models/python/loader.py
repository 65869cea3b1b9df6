"""FILE.py:NAME. Only the command line comes here: no file that preyscope reads can make it run code."""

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

_SPELLING = re.compile(r"\s*(.+\.py)(?::(.*))?", re.IGNORECASE)
_named: dict[str, str] = {}  # by the model's text


def names_function(given: object) -> bool:
    return isinstance(given, str) and bool(_SPELLING.fullmatch(given.strip()))


def function_file(given: str) -> Path:
    return typed_path(_parts(given)[0])


def load_function(given: str) -> UserModel:
    """It runs the file. The name may be left out where the file has one model."""
    path, name = function_file(given), _parts(given)[1]
    with within(path):
        defined = _run(path.absolute())
        models = {key: value for key, value in defined.items() if isinstance(value, ModelFunction)}
        if not models or (name not in models and callable(defined.get(name))):
            raise InputError(f"{name or 'no function'} is {'not ' if name else ''}a model; put @model(...) above it")
        if not name and len(models) > 1:
            raise InputError(f"it has the models {', '.join(models)}; name one, as in {path}:{min(models)}")
        name = lookup(name, models, "model") if name else next(iter(models))
        found = models[name].as_model()
    _named[found.text] = f"{path.absolute()}:{name}"
    return found


def as_named(model: object) -> str | None:
    """How another process can be given it, if it was loaded here."""
    return _named.get(model.text) if isinstance(model, UserModel) else None


def _parts(given: str) -> tuple[str, str]:
    spelled = _SPELLING.fullmatch(given.strip())
    assert spelled
    return spelled[1], (spelled[2] or "").strip()


@functools.cache
def _run(path: Path) -> dict[str, Any]:
    """As an import would, so that what is under `if __name__ == "__main__"` is left out."""
    text, names = read_text(path), {"__name__": __name__, "__file__": str(path)}
    sys.path.append(str(path.parent))  # for the modules beside it
    try:
        with contextlib.redirect_stdout(sys.stderr):  # standard output may be the CSV
            exec(compile(text, path, "exec"), names)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
        cause = printable(f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}")
        raise InputError(
            f"{cause[:300]}; mend the file, so that Python can run it", *([f"line {line}"] if line else [])
        ) from None
    return names
