"""This module completes commands, options and their values when Tab is pressed in a shell.

The argcomplete library talks to the shell. The functions here supply the names that only preyscope knows: presets,
models, saved runs, measures and parameters.
"""

import argparse
import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import argcomplete
from argcomplete.completers import FilesCompleter
from argcomplete.finders import safe_actions
from argcomplete.shell_integration import shellcode

from ...engine import PreyscopeError
from ...engine.measures import MEASURES
from ...engine.models import BUILT_IN, find_model, model_files
from ...engine.models.python.loader import names_function
from ...engine.storage.saved_run import SavedRun
from ...presets.catalogue import catalogue, papers
from ...presets.claim import Verdict
from ..shared.sources import find_target
from .request import Request

_TAKE_TARGETS = ("open", "run", "figure", "sensitivity", "optimise", "optimize", "boundary", "fit")
_FILE_OPTIONS = ("cases", "csv", "npz", "png", "svg", "pdf", "out", "scheduler")


def print_script(request: Request) -> None:
    """Print the script that a shell must run once, so that it asks this program for completions from then on."""
    print(shellcode(["preyscope"], use_defaults=False, shell=request.subject or "bash"))


def complete(parser: argparse.ArgumentParser, commands: Iterable[argparse.ArgumentParser], store_action: Any) -> None:
    """Give the shell its completions for the line so far, and end the process.

    argcomplete skips any argparse action that it does not know to be harmless. `store_action` is the class of our own
    action, which is declared safe here so that completers can see the values already typed.
    """
    safe_actions.add(store_action)
    for command in commands:
        for action in command._actions:
            if not action.choices:
                vars(action)["completer"] = _completer(action.dest)
    argcomplete.autocomplete(parser, always_complete_options=False)


def _completer(option: str) -> Callable[..., list[str]]:
    """Return the function that argcomplete calls to complete a value of this option."""

    def candidates(prefix: str, parsed_args: argparse.Namespace, **others: Any) -> list[str]:
        """Return the completions of `prefix`, the value typed so far. `parsed_args` holds the rest of the line."""
        words: list[str] = []
        # A mistake in the line so far gives no completions. Running the line will report it.
        with contextlib.suppress(PreyscopeError, OSError):
            words += _candidates(option, prefix, parsed_args)
        return words

    return candidates


def _candidates(option: str, prefix: str, line: argparse.Namespace) -> Iterable[str]:
    """Return the words that could be the value of an option, given the part of the `line` that has been parsed.

    `prefix` is what has been typed of the value. The option "subject" is a command's positional argument.
    """
    files = FilesCompleter()
    match option, line.command:
        case "subject" | "targets", command if command in _TAKE_TARGETS:
            return [*catalogue(), *_model_names(), *_run_names(), *files(prefix)]
        case "subject", "show":
            return catalogue()
        case "subject", "verify":
            return papers()
        case "subject", "models":
            return _model_names()
        case "subject", "measures":
            return MEASURES
        case ("subject", _) | ("delete", _):
            return [*_run_names(), *files(prefix)]
        case "model", _:
            return [*_model_names(), *files(prefix)]
        case "measure", _:
            return _after_commas(prefix, MEASURES)
        case "only", _:
            return _after_commas(prefix, Verdict)
        case ("set" | "sweep" | "vary", _):
            return _assignments(prefix, line)
    return files(prefix) if option in _FILE_OPTIONS else []


def _model_names() -> list[str]:
    """Return the names of the built-in models and of the model files that can be opened by name."""
    return [*BUILT_IN, *model_files()]


def _run_names() -> list[str]:
    """Return the names of the saved runs in the user's data folder."""
    return [run.name for run in SavedRun.all()]


def _after_commas(prefix: str, names: Iterable[str]) -> list[str]:
    """Return the comma-separated list in `prefix`, with its last item replaced by each name that it lacks."""
    before = prefix[: prefix.rfind(",") + 1]
    return [before + name for name in names if name not in before.split(",")]


def _assignments(prefix: str, line: argparse.Namespace) -> Iterator[str]:
    """Yield "NAME=" for each parameter of the model that the line names, to complete --set, --sweep or --vary.

    Once the "=" has been typed, yield "NAME=CHOICE" instead, for the parameters that have a list of choices.
    """
    target = vars(line).get("subject") or next(iter(vars(line).get("targets") or ()), None)
    if line.model:
        model = find_model(line.model)
    elif target and not names_function(target):  # Pressing Tab must not run the user's code.
        model = find_target(target).experiment.model
    else:
        return
    for parameter in model.parameters:
        if "=" in prefix:
            yield from (f"{parameter.name}={choice}" for choice in parameter.choices)
        else:
            yield f"{parameter.name}="
