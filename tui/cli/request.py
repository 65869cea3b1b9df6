"""This module turns argparse's untyped namespace into a `Request`, which is what every command is given."""

import warnings
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import PurePath
from typing import Any, TypeVar

from ...engine.errors import PreyscopeWarning
from ...engine.experiment import Quality
from ..shared.executors import WorkerOptions
from ..shared.export import FileKind
from ..shared.options import ExperimentOptions
from ..shared.settings import Choices

T = TypeVar("T")

_OTHER_FORMATS = ("jpg", "jpeg", "tif", "tiff", "eps", "ps", "gif", "bmp", "webp", "xlsx")


@dataclass(frozen=True)
class Request:
    """A request holds the options of any command. An option that the command does not have keeps its default.

    Most fields are named after their options, whose help is in `arguments.py`.
    """

    command: str = ""
    # This is the positional argument: a preset, an experiment file, a saved run, a model, a paper or a shell.
    subject: str | None = None
    targets: Sequence[str] = ()  # `figure` has these in place of a subject.
    columns: str | None = None
    difference: bool = False
    quality: Quality = Quality.PAPER
    experiment: ExperimentOptions = field(default_factory=ExperimentOptions)
    computing: WorkerOptions = field(default_factory=WorkerOptions)
    look: Choices = field(default_factory=Choices)
    outputs: Sequence[tuple[FileKind, str]] = ()
    out: str | None = None
    no_save: bool = False
    estimate: bool = False
    detach: bool = False
    partial: bool = False
    json: bool = False
    file: bool = False
    delete: Sequence[str] = ()
    only: Sequence[str] = ()
    nudge: str = "0"

    @classmethod
    def of(cls, arguments: Namespace) -> "Request":
        """Return the request for a parsed command line, with related options gathered into their groups."""
        given = {name: value for name, value in vars(arguments).items() if value is not None}
        groups = {
            "quality": Quality(given.get("quality", Quality.PAPER)),
            "experiment": _dataclass_from(ExperimentOptions, given),
            "computing": _dataclass_from(WorkerOptions, given),
            "look": _look_choices(given),
            "outputs": [(_kind_by_name(kind, path), path) for kind in FileKind for path in given.get(kind, ())],
        }
        return _dataclass_from(cls, given | groups)


def _kind_by_name(kind: FileKind, path: str) -> FileKind:
    """Return the format to write for an option, and warn if the file's name promises another.

    Among pictures the name wins, so that `--png z.pdf` gives a file that opens.
    """
    ending = PurePath(path.strip()).suffix[1:].lower()
    if ending != kind and ending in (*FileKind, *_OTHER_FORMATS):
        is_followed = kind.is_picture and ending in list(FileKind) and FileKind(ending).is_picture
        outcome = f"{ending.upper()}, as its name says" if is_followed else f"{kind.upper()}, whatever its name says"
        warnings.warn(f"--{kind} {path} is written as {outcome}", PreyscopeWarning, stacklevel=1)
        return FileKind(ending) if is_followed else kind
    return kind


def _look_choices(given: dict[str, Any]) -> Choices:
    """Return the drawing choices, such as --glyphs and --theme, that are among the given options."""
    look = Choices()
    for key in (choice.name for choice in fields(Choices)):
        if key in given:
            look = Choices.parse(key, given[key]).over(look)
    return look


def _dataclass_from(cls: type[T], given: dict[str, Any]) -> T:
    """Return an instance of a dataclass, built from those of the given values that name its fields."""
    untyped: Any = cls  # The type checker cannot tell that T is a dataclass.
    names = [member.name for member in fields(untyped)]
    return cls(**{name: given[name] for name in names if name in given})
