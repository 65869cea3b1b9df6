"""The files that a command writes: refusing those that would destroy something, and writing the rest."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...engine import Experiment, InputError
from ...engine.storage.atomic import is_stream, same_file
from ...engine.storage.csv import write_csv
from ...engine.storage.saved_run import OWN_NAMES
from ...engine.storage.table import RunTable
from ...engine.support.folders import output_path, typed_path
from ..plots.views import pages
from ..shared import export
from ..shared.export import FileKind
from ..shared.model_names import files_named
from ..shared.sources import Target
from .request import Request

_STANDARD_OUTPUT = "-"


def check(request: Request, experiment: Experiment, target: Target | None) -> None:
    """Before the computing, so that none is wasted."""
    taken = list(_inputs(request, target))
    # A table is made again from the file beside it, which then stays what it is.
    repeated = target.source.path if target and target.experiment == experiment else None
    out = typed_path(request.out) if request.out else None
    for kind, given in request.outputs:
        if given == _STANDARD_OUTPUT and (kind is not FileKind.CSV or request.detach):
            raise InputError(f"--{kind} - has no standard output to write to here; give a file name")
        path = Path("/dev/stdout") if given == _STANDARD_OUTPUT else output_path(given)
        if request.detach and is_stream(path) and not path.is_fifo() and not same_file(path, Path("/dev/null")):
            raise InputError(f"--{kind} {given} cannot be reached from the background; give a file name")
        for file in export.written(kind, path):
            if file == path or not (repeated and same_file(file, repeated)):
                _refuse_if_taken(f"--{kind} {given}", file, taken)
            taken.append((file, f"what --{kind} {given} writes"))
        made_by_out = out and same_file(path.parent, out) and not out.exists()
        if given != _STANDARD_OUTPUT and not made_by_out:
            export.check(kind, path, experiment)


def _inputs(request: Request, target: Target | None) -> Iterator[tuple[Path, str]]:
    """Each with what it is."""
    for path in target.files if target else ():
        yield path, f"{path}, which this run reads"
    for path in files_named(request.experiment.model) if request.experiment.model else ():
        yield path, f"the model's file {path}"
    if request.computing.scheduler:
        yield Path(request.computing.scheduler), "the scheduler's file"
    folders = [target.saved.folder] if target and target.saved else []
    for folder in [*folders, typed_path(request.out)] if request.out else folders:
        for path in (folder, *(folder / name for name in OWN_NAMES), *folder.glob("tiles/*")):
            yield path, f"{path}, which is part of the saved run"


def _refuse_if_taken(option: str, file: Path, taken: Sequence[tuple[Path, str]]) -> None:
    for other, meaning in taken:
        if same_file(file, other) and not file.is_char_device():  # as /dev/null is
            raise InputError(f"{option} would replace {meaning}; give it another name")


def write(request: Request, result: RunTable) -> None:
    """A reader that stops early, as `head` does, costs no other output."""
    for kind, given in request.outputs:
        if given != _STANDARD_OUTPUT:
            with contextlib.suppress(BrokenPipeError):
                export.write(kind, output_path(given), result, result.experiment, pages(result.experiment)[0])
    if (FileKind.CSV, _STANDARD_OUTPUT) in request.outputs:
        write_csv(result, sys.stdout.buffer)


def words(request: Request) -> list[str]:
    return [f"--{kind}={path}" for kind, path in request.outputs]
