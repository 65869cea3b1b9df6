"""Completion in the shell, through argcomplete."""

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
from ...engine.storage.saved_run import SavedRun
from ...presets.catalogue import catalogue, papers
from ...presets.claim import Verdict
from ..shared.sources import find_target
from .request import Request

_FILE_OPTIONS = ("csv", "npz", "png", "svg", "out", "scheduler")


def print_script(request: Request) -> None:
    """What a shell must run once, to ask this program for its completions from then on."""
    print(shellcode(["preyscope"], use_defaults=False, shell=request.subject or "bash"))


def complete(parser: argparse.ArgumentParser, commands: Iterable[argparse.ArgumentParser], storing: Any) -> None:
    """Answers the shell, and ends the process. `storing` is our own action, which may run on half a line."""
    safe_actions.add(storing)
    for command in commands:
        for action in command._actions:
            if not action.choices:
                vars(action)["completer"] = _completer(action.dest)
    argcomplete.autocomplete(parser, always_complete_options=False)


def _completer(option: str) -> Callable[..., list[str]]:
    def candidates(prefix: str, parsed_args: argparse.Namespace, **others: Any) -> list[str]:
        found: list[str] = []
        with contextlib.suppress(PreyscopeError, OSError):  # the line so far is wrong, as running it will say
            found += _candidates(option, prefix, parsed_args)
        return found

    return candidates


def _candidates(option: str, prefix: str, line: argparse.Namespace) -> Iterable[str]:
    files = FilesCompleter()
    match option, line.command:
        case "subject", "open":
            return [*catalogue(), *_models(), *_runs(), *files(prefix)]
        case "subject", "run":
            return [*catalogue(), *_runs(), *files(prefix)]
        case "subject", "show":
            return catalogue()
        case "subject", "verify":
            return papers()
        case "subject", "models":
            return _models()
        case ("subject", _) | ("delete", _):
            return [*_runs(), *files(prefix)]
        case "model", _:
            return [*_models(), *files(prefix)]
        case "measure", _:
            return _after_commas(prefix, MEASURES)
        case "only", _:
            return _after_commas(prefix, Verdict)
        case ("set", _) | ("sweep", _):
            return _assignments(prefix, line)
    return files(prefix) if option in _FILE_OPTIONS else []


def _models() -> list[str]:
    return [*BUILT_IN, *model_files()]


def _runs() -> list[str]:
    return [run.name for run in SavedRun.all()]


def _after_commas(prefix: str, names: Iterable[str]) -> list[str]:
    before = prefix[: prefix.rfind(",") + 1]
    return [before + name for name in names if name not in before.split(",")]


def _assignments(prefix: str, line: argparse.Namespace) -> Iterator[str]:
    """The parameters of the model on the line, and then the values of one that has choices."""
    if name := line.model or (line.subject if line.subject in _models() else None):
        model = find_model(name)
    elif line.subject:
        model = find_target(line.subject).experiment.model
    else:
        return
    for each in model.parameters:
        yield from (f"{each.name}={choice}" for choice in each.choices) if "=" in prefix else [f"{each.name}="]
