"""A command line, once it has been parsed."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ...engine.experiment import Quality
from ..shared.executors import WorkerOptions
from ..shared.export import FileKind
from ..shared.options import ExperimentOptions
from ..shared.settings import Choices

T = TypeVar("T")


@dataclass(frozen=True)
class Request:
    """The options of any command. One that a command does not have keeps its default."""

    subject: str | None = None  # what the command is about: a target, a run, a model, a preset or a paper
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
        given = {name: value for name, value in vars(arguments).items() if value is not None}
        groups = {
            "quality": Quality(given.get("quality", Quality.PAPER)),
            "experiment": _filled(ExperimentOptions, given),
            "computing": _filled(WorkerOptions, given),
            "look": _look(given),
            "outputs": [(kind, path) for kind in FileKind for path in given.get(kind, ())],
        }
        return _filled(cls, given | groups)


def _look(given: dict[str, Any]) -> Choices:
    look = Choices()
    for key in (each.name for each in fields(Choices)):
        if key in given:
            look = Choices.parse(key, given[key]).over(look)
    return look


def _filled(options: type[T], given: dict[str, Any]) -> T:
    """A dataclass, from those of the given values that are its own."""
    own: Any = options
    return options(**{each.name: given[each.name] for each in fields(own) if each.name in given})
