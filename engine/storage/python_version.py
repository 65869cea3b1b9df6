"""This module recognises a saved run that cannot resume because it was begun under another version of Python.

A user's Python function that cannot be traced into equations is compiled as it is, and its model's text then holds a
digest of the function. The digest covers the bytecode, so it changes with the minor version of Python even if the
source does not. The user would otherwise be told only that the experiment is a different one.

A saved run is a folder that keeps a computation so that it can be resumed. Tracing calls a function on symbols to
recover its equations. `model.file.python` is set only for a model whose function could not be traced.
"""

from collections.abc import Callable

from ..errors import InputError
from ..models import Model, UserModel
from ..support.functions import PYTHON


def check_python_version(
    run_name: str, begun_under: str | None, load_saved_model: Callable[[], Model], model: Model, alternative: str
) -> None:
    """Raise an error if the version of Python may be why `model` differs from the model of a saved run.

    `begun_under` is the version that the run recorded, or None if it is too old to have recorded one. The message ends
    with the `alternative`, which says how to start again.
    """
    if begun_under == PYTHON or not _differs_only_in_digest(model, load_saved_model):
        return
    if begun_under:
        raise InputError(
            f"{run_name} was begun under Python {begun_under}, and its compiled function cannot resume under "
            f"Python {PYTHON}; use Python {begun_under}, or {alternative}"
        )
    raise InputError(
        f"either the function has changed since {run_name} was begun, or it was begun under a minor version of "
        f"Python other than {PYTHON}; restore the function or use that Python, or {alternative}"
    )


def _differs_only_in_digest(model: Model, load_saved_model: Callable[[], Model]) -> bool:
    """Say whether both models are compiled Python functions, with texts that differ in the digest and nothing else.

    Loading the saved model can fail, so it is loaded only if `model` is such a function.
    """
    if not (isinstance(model, UserModel) and model.file.python):
        return False
    saved = load_saved_model()
    if not (isinstance(saved, UserModel) and saved.file.python) or saved.text == model.text:
        return False
    return saved.text.replace(saved.file.python.digest, model.file.python.digest) == model.text
