"""A command line, once it has been parsed."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from ...engine.experiment import Quality
from ..executors import WorkerOptions
from ..exporting import FileKind
from ..look import Colours, Glyphs, Look, Theme
from ..options import ExperimentOptions

T = TypeVar("T")


@dataclass(frozen=True)
class LookOptions:
    glyphs: str | None = None
    colours: str | None = None
    theme: str | None = None
    low_bandwidth: bool = False

    def applied_to(self, detected: Look) -> Look:
        return replace(
            detected,
            glyphs=Glyphs(self.glyphs or detected.glyphs),
            colours=Colours(self.colours or detected.colours),
            theme=Theme(self.theme or detected.theme),
            low_bandwidth=self.low_bandwidth,
        )


@dataclass(frozen=True)
class Request:
    """The options of any command. One that a command does not have keeps its default."""

    subject: str | None = None  # what the command is about: a target, a run, a model, a preset or a paper
    quality: Quality = Quality.PAPER
    experiment: ExperimentOptions = field(default_factory=ExperimentOptions)
    computing: WorkerOptions = field(default_factory=WorkerOptions)
    look: LookOptions = field(default_factory=LookOptions)
    outputs: Sequence[tuple[FileKind, str]] = ()
    out: str | None = None
    no_save: bool = False
    estimate: bool = False
    detach: bool = False
    partial: bool = False
    json: bool = False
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
            "look": _filled(LookOptions, given),
            "outputs": [(kind, path) for kind in FileKind for path in given.get(kind, ())],
        }
        return _filled(cls, given | groups)


def _filled(options: type[T], given: dict[str, Any]) -> T:
    """A dataclass, from those of the given values that are its own."""
    own: Any = options
    return options(**{each.name: given[each.name] for each in fields(own) if each.name in given})
