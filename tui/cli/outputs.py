"""This module checks and writes the files that --csv, --npz, --png, --svg and --pdf ask for.

The check comes before the computing, so that none is wasted. It refuses an output that would overwrite one of the
command's inputs, a part of a saved run, or another output.

A saved run is a folder that holds an experiment and its results so far, in files called tiles. --out names such a
folder, and --detach leaves the computing and the writing to a background process.
"""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...engine import Experiment, InputError, SearchResult
from ...engine.search.result import csv_bytes
from ...engine.storage.atomic import is_stream, same_file
from ...engine.storage.csv import write_csv
from ...engine.storage.saved_run import OWN_NAMES
from ...engine.support.folders import output_path, typed_path
from ..shared import export, pictures
from ..shared.export import FileKind
from ..shared.model_names import files_named
from ..shared.picture_file import Arrangement
from ..shared.pictures import Subject
from ..shared.sources import Target
from .request import Request

_STANDARD_OUTPUT = "-"


def check(request: Request, experiment: Experiment, target: Target | None) -> None:
    """Raise an error if any output cannot be written, or would overwrite a file that the command needs.

    `target` is the preset, experiment file or saved run that the command was given, if any.
    """
    protected = list(_protected_files(request, target))
    # A CSV has its experiment in a companion file, NAME.csv.toml. Running that file unchanged may write the same CSV
    # again, although the companion is then both an input and an output.
    unchanged_source = target.source.path if target and target.experiment == experiment else None
    run_folder = typed_path(request.out) if request.out else None
    for kind, given in request.outputs:
        if given == _STANDARD_OUTPUT and (kind is not FileKind.CSV or request.detach):
            raise InputError(f"--{kind} - has no standard output to write to here; give a file name")
        path = Path("/dev/stdout") if given == _STANDARD_OUTPUT else output_path(given)
        if request.detach and is_stream(path) and not path.is_fifo() and not same_file(path, Path("/dev/null")):
            raise InputError(f"--{kind} {given} cannot be reached from the background; give a file name")
        for file in export.written(kind, path):
            is_unchanged_companion = file != path and unchanged_source and same_file(file, unchanged_source)
            if not is_unchanged_companion:
                _refuse_overwrite(f"--{kind} {given}", file, protected)
            protected.append((file, f"what --{kind} {given} writes"))
        # The folder of --out is made later, so a file in it cannot be checked yet.
        in_new_run_folder = run_folder and same_file(path.parent, run_folder) and not run_folder.exists()
        if given != _STANDARD_OUTPUT and not in_new_run_folder:
            export.check(kind, path, experiment)


def _protected_files(request: Request, target: Target | None) -> Iterator[tuple[Path, str]]:
    """Yield each path that no output may overwrite, with a phrase that describes it in the error message."""
    for path in target.files if target else ():
        yield path, f"{path}, which this run reads"
    for path in files_named(request.experiment.model) if request.experiment.model else ():
        yield path, f"the model's file {path}"
    if request.experiment.cases:
        yield typed_path(request.experiment.cases), "the file of cases"
    if request.experiment.data:
        yield typed_path(request.experiment.data), "the file of data"
    if request.computing.scheduler:
        yield Path(request.computing.scheduler), "the scheduler's file"
    folders = [target.saved.folder] if target and target.saved else []
    if request.out:
        folders.append(typed_path(request.out))
    for folder in folders:
        for path in (folder, *(folder / name for name in OWN_NAMES), *folder.glob("tiles/*")):
            yield path, f"{path}, which is part of the saved run"


def _refuse_overwrite(option: str, file: Path, protected: Sequence[tuple[Path, str]]) -> None:
    """Raise `InputError` if `file`, which `option` writes, is one of the protected files."""
    for other, meaning in protected:
        if same_file(file, other) and not file.is_char_device():  # A device such as /dev/null may be used twice.
            raise InputError(f"{option} would replace {meaning}; give it another name")


def write(request: Request, subject: Subject) -> None:
    """Write every output that was asked for.

    Standard output comes last, and a broken pipe elsewhere is ignored. So a reader that stops early, as `head` does,
    costs no other output.
    """
    for kind, given in request.outputs:
        if given != _STANDARD_OUTPUT:
            with contextlib.suppress(BrokenPipeError):
                export.write(kind, output_path(given), subject)
    if (FileKind.CSV, _STANDARD_OUTPUT) in request.outputs:
        if isinstance(result := subject.result, SearchResult):
            sys.stdout.buffer.write(csv_bytes(result))
        else:
            write_csv(result, sys.stdout.buffer)


def write_pictures(request: Request, subjects: Sequence[Subject], arrangement: Arrangement) -> None:
    """Write every picture that was asked for, each with all the subjects."""
    for kind, given in request.outputs:
        pictures.save_picture(output_path(given), kind.value, subjects, arrangement)


def words(request: Request) -> list[str]:
    """Return the output options as command-line words, to pass on to another `preyscope` command."""
    return [f"--{kind}={path}" for kind, path in request.outputs]
