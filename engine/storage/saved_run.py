"""This module keeps a computation on disk as it goes, so that it can be resumed, watched or exported later.

The unit of saving is the tile: the results of the orbits at one range of positions in the order of computing. A saved
run is a folder with these entries, which docs/reference/saved-runs.md describes in full:

- `run.json` is the record: the versions, the layout of the columns, and a hash that identifies the experiment.
- `experiment.toml` is the experiment, with every default written out.
- `tiles` has a file for each finished tile, named by its range.
- `lock` is locked by the process that is computing, and `log` holds the messages of a run in the background.

A position is an orbit's place in that order, and a plan is an experiment prepared for computing. Each orbit has one row
of numbers, and the layout gives each named column's `start` in it and its length, `rows`. The "numerics" is a tag that
changes whenever the arithmetic changes the bits of a result.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import hashlib
import json
import os
import re
import shlex
import time
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..errors import InputError, PreyscopeError, printable, unknown, within
from ..execution import Plan, Tile
from ..execution.sweep import gaps
from ..experiment import Experiment, loads
from ..measures.base import Layout
from ..models import Model
from ..support.folders import data_folder, typed_path
from ..support.functions import PYTHON
from ..support.textfile import check_format, read_text
from ..support.version import version
from .atomic import DRAFT_NAME, replacing
from .containment import contained, is_contained
from .export import experiment_text
from .python_version import check_python_version
from .tile_file import parse_tile, write_tile

FORMAT = 2  # From format 2 on, the layout of a row is the one that run.json gives, and may differ between releases.
OWN_NAMES = ("run.json", "experiment.toml", "tiles", "lock", "log")  # No export may overwrite these entries.
_TILE_NAME = re.compile(r"(\d+)-(\d+)\.tile")
_LOG_HEADING = b"preyscope's messages\n"
_LONGEST_LABEL_IN_A_NAME = 40


def runs_folder() -> Path:
    """Return the folder that `preyscope runs` lists. It holds saved runs, and links to those kept elsewhere."""
    return data_folder() / "runs"


class OtherNumerics(PreyscopeError):
    """This error says that a run cannot be resumed, because its tiles were computed with other arithmetic."""


class RunState(StrEnum):
    """A saved run is complete, is being computed by some process, or has stopped before its end."""

    DONE = "done"
    RUNNING = "running"
    STOPPED = "stopped"


def _identity(experiment: Experiment) -> str:
    """Return a hash of all that decides an experiment's numbers, and of nothing about how they are shown."""
    return hashlib.sha256(json.dumps(experiment.identity()).encode()).hexdigest()


class SavedRun:
    """A saved run is a folder with an experiment, and those of its tiles that have been computed.

    The folder may have come from someone else, so nothing in it can make preyscope read, write or delete a file
    outside it.
    """

    def __init__(self, folder: Path) -> None:
        """Open the run in `folder` by reading its record. Raise `InputError` if that is missing or damaged."""
        self.folder = folder
        self.damaged = 0  # This counts the damaged tiles that have been found.
        self._seen: set[str] = set()  # These are the names of the tiles that this object has read or written.
        try:
            self.record: dict[str, Any] = json.loads(self._checked(folder / "run.json").read_bytes())
            with within(folder):
                check_format(self.record["format"], FORMAT)
            self._positions, self._identity = int(self.record["positions"]), str(self.record["identity"])
            self._columns = {
                key: (int(start), max(1, int(rows))) for key, (start, rows) in self.record["columns"].items()
            }
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{folder} is not a saved run, or its run.json is damaged; see `preyscope runs`") from None

    @classmethod
    def find(cls, given: str) -> SavedRun:
        """Return the run that the user means by a folder's path, or by a name that `preyscope runs` lists."""
        for folder in (typed_path(given), runs_folder() / given):
            if (folder / "run.json").exists():
                return cls(folder)
        if Path(given).is_dir():
            return cls(Path(given))
        raise unknown(given, (run.name for run in cls.all()), "run")

    @classmethod
    def all(cls) -> list[SavedRun]:
        """Return every readable run in the runs folder, with the newest first."""
        runs = []
        for record in runs_folder().glob("*/run.json"):
            with contextlib.suppress(InputError):
                runs.append(cls(record.parent))
        return sorted(runs, key=lambda run: -run.started)

    @classmethod
    def create(cls, plan: Plan, label: str, folder: Path | None = None) -> SavedRun:
        """Return a new saved run for the plan, in `folder` or else in the runs folder under a name made from `label`.

        A folder that already holds this same experiment is opened instead, so that it resumes where it stopped. A
        folder that holds anything else is refused.
        """
        identity = _identity(plan.experiment)
        stem = re.sub(r"[^A-Za-z0-9.]+", "-", label).strip("-.")[:_LONGEST_LABEL_IN_A_NAME]
        listed = runs_folder() / f"{stem}-{time.strftime('%m%d-%H%M%S')}-{identity[:4]}"
        folder = folder or listed
        try:
            if not (folder / "run.json").exists():
                if not _is_available(folder, plan.experiment):
                    raise InputError(f"{folder} holds other files; give --out a new or empty folder")
                (folder / "tiles").mkdir(parents=True, exist_ok=True)
                _write_experiment_and_record(folder, plan, label)
                with contextlib.suppress(OSError):  # A link puts a run that is kept elsewhere in the list of runs.
                    runs_folder().mkdir(parents=True, exist_ok=True)
                    listed.symlink_to(folder.resolve())
        except OSError as error:
            raise InputError(f"cannot save a run in {folder} ({error.strerror}); choose another --out") from None
        run = cls(folder)
        for name in ("experiment.toml", "tiles"):
            run._checked(folder / name)
        if run._identity != identity:
            run.check_python(plan.experiment.model, "choose another --out")
            raise InputError(f"{folder} holds a different experiment; choose another --out, or resume that one")
        return run

    @property
    def name(self) -> str:
        """This is the name of the run's folder, made safe to print."""
        return printable(self.folder.name)

    @property
    def label(self) -> str:
        """This is the label that the run was created with, made safe to print."""
        return printable(self.record.get("label", ""))

    @property
    def started(self) -> float:
        """This is the time at which the run was created, in seconds since the epoch."""
        return self.record.get("started", 0)

    def _checked(self, path: Path) -> Path:
        """Return the path of an entry, or raise `InputError` if it is a link out of the folder, a pipe or a device."""
        return contained(path, self.folder)

    def experiment(self) -> Experiment:
        """Return the run's experiment, after checking that its folder of tiles is safe to read too."""
        self._checked(self.folder / "tiles")
        return self._stored_experiment()

    def _stored_experiment(self) -> Experiment:
        """Return the experiment in experiment.toml. Raise `InputError` if it has changed since the run began."""
        path = self._checked(self.folder / "experiment.toml")
        with within(path):
            experiment = loads(read_text(path), folder=None)
        if _identity(experiment) != self._identity:
            raise InputError(
                f"{self.folder}/experiment.toml was changed after the run began; restore it, or `run` it anew"
            )
        return experiment

    def check_python(self, model: Model, alternative: str) -> None:
        """Raise an error if the version of Python may be why `model` is not the run's own.

        A compiled function's digest covers its bytecode, so it changes with the minor version of Python even if
        the source does not. The message ends with the `alternative`, which says how to start again.
        """
        begun_under = self.record.get("python")
        check_python_version(self.name, begun_under, lambda: self._stored_experiment().model, model, alternative)

    def check_numerics(self, plan: Plan) -> None:
        """Raise `OtherNumerics` if the plan's arithmetic is not that of the saved tiles, so the two cannot be mixed."""
        if self.record.get("numerics") != plan.numerics():
            raise OtherNumerics(
                f"{self.name} was begun under other numerics (preyscope {self.record.get('preyscope')}), so its tiles "
                f"cannot be mixed with new ones; it stays as it is, and this computes it afresh: "
                + shlex.join(["preyscope", "run", str(self.folder / "experiment.toml")])
            )

    def _tile_files(self) -> Iterator[tuple[Path, int, int]]:
        """Yield (path, start, stop) for each tile's file. The range comes from its name, and the file is not read."""
        for path in self._glob_tiles_folder("*.tile"):
            if match := _TILE_NAME.fullmatch(path.name):
                yield path, int(match[1]), int(match[2])

    def _glob_tiles_folder(self, pattern: str) -> Iterator[Path]:
        """Yield the entries in the tiles folder that match a pattern, or none if that folder leads out of the run."""
        if is_contained(tiles := self.folder / "tiles", self.folder):
            yield from tiles.glob(pattern)

    @property
    def share(self) -> float:
        """This is the fraction of the work that is saved, from 0 to 1, to judge by the names of the tiles' files."""
        missing = gaps([(start, stop) for _, start, stop in self._tile_files()], self._positions)
        return 1 - sum(stop - start for start, stop in missing) / self._positions

    @property
    def size(self) -> int:
        """This is the number of bytes in the run's folder."""
        total = 0
        for path in self.folder.rglob("*"):
            with contextlib.suppress(OSError):  # A file that was being written may have been renamed meanwhile.
                total += path.lstat().st_size
        return total

    @property
    def state(self) -> RunState:
        """This says whether the run is done, running or stopped. It is running if some process holds its lock."""
        if self.share == 1:
            return RunState.DONE
        with self.claimed(fcntl.LOCK_SH) as free:
            return RunState.STOPPED if free else RunState.RUNNING

    @contextlib.contextmanager
    def claimed(self, mode: int = fcntl.LOCK_EX) -> Iterator[bool]:
        """Try to hold the run's lock for a `with` block, without waiting. Yield False if another process has it.

        Where locks do not work, this yields True. Two processes may then both compute, but they write the same bytes.
        """
        with contextlib.ExitStack() as stack:
            free = True
            try:
                if is_contained(lock := self.folder / "lock", self.folder):
                    fcntl.flock(stack.enter_context(lock.open("ab+")), mode | fcntl.LOCK_NB)
            except OSError as error:
                free = error.errno != errno.EWOULDBLOCK
            yield free

    def write(self, tile: Tile) -> None:
        """Save a tile in a file of its own, which appears whole or not at all."""
        name = f"{tile.start}-{tile.stop}.tile"
        tiles_folder = self._checked(self.folder / "tiles")
        with replacing(self._checked(tiles_folder / name)) as file:
            write_tile(file, tile, self._identity)
        self._seen.add(name)

    def new_tiles(self, layout: Layout) -> Iterator[Tile]:
        """Yield the saved tiles that this object has not yet read or written, with their columns in `layout`.

        A damaged tile is counted and deleted, which leaves its orbits to be computed again.
        """
        width = max((start + rows for start, rows in self._columns.values()), default=0)
        for path, start, stop in self._tile_files():
            if path.name in self._seen:
                continue
            try:
                stored = self._checked(path).read_bytes()
            except OSError:
                continue
            tile = parse_tile(stored, self._identity, start, stop, width)
            if tile is None:
                self.damaged += 1
                with contextlib.suppress(OSError):
                    path.unlink()
                continue
            self._seen.add(path.name)
            yield replace(tile, values=self._in_current_layout(tile.values, layout))

    def _in_current_layout(self, stored: np.ndarray, layout: Layout) -> np.ndarray:
        """Return stored rows with their columns moved, by name, to where `layout` has them.

        Another release may have written the run. Columns that it did not have are NaN.
        """
        values = np.full((len(stored), layout.width), np.nan)
        for key, (start, rows) in self._columns.items():
            # In format 1, a population called density and the histogram's own column could both be "density.density".
            # Only the later was stored, and its key is now "density.density_".
            if self.record["format"] == 1 and "." in key and f"{key}_" in layout.fields:
                key += "_"
            if field := layout.fields.get(key):
                values[:, field.start : field.start + rows] = stored[:, start : start + rows]
        return values

    def open_log(self) -> BinaryIO:
        """Open the run's log for appending. If the user has a file called log here, the log takes another name.

        If that name is taken too, what is written is discarded.
        """
        log = next((path for path in self._log_paths() if not path.exists() or self._is_own_log(path)), None)
        file = (log or Path(os.devnull)).open("ab", buffering=0)
        if not file.tell():
            file.write(_LOG_HEADING)
        return file

    def _log_paths(self) -> list[Path]:
        """Return the paths that the log may have, in order of preference, without any that is unsafe to open."""
        return [
            path for path in (self.folder / "log", self.folder / "preyscope.log") if is_contained(path, self.folder)
        ]

    def _is_own_log(self, path: Path) -> bool:
        """Say whether preyscope wrote this file as the run's log, so that it may be appended to or deleted."""
        with contextlib.suppress(OSError), path.open("rb") as file:
            start = file.read(len(_LOG_HEADING))
            # In format 1 it had no heading, so only its being in preyscope's own folder tells.
            return start == _LOG_HEADING or (self.record["format"] == 1 and path.resolve().parents[1] == runs_folder())
        return False

    def _own_files(self) -> Iterator[Path]:
        """Yield the files that preyscope made for this run, including any that were left half-written.

        run.json comes last, so that a deletion that is cut short leaves a run that can be deleted again.
        """
        yield from (path for path, _, _ in self._tile_files())
        yield from (
            path
            for path in (*self.folder.glob(".*"), *self._glob_tiles_folder(".*"))
            if DRAFT_NAME.fullmatch(path.name)
        )
        yield from filter(self._is_own_log, self._log_paths())
        if (lock := self.folder / "lock").is_file() and not lock.lstat().st_size:
            yield lock
        # An experiment file that has been edited fails to load here, and is left as the user's own.
        with contextlib.suppress(InputError):
            self._stored_experiment()
            yield self.folder / "experiment.toml"
        yield self.folder / "run.json"

    def delete(self) -> None:
        """Delete the run's own files and its link in the runs folder. Refuse if the run is being computed.

        Any other file, such as a table that was exported into the folder, stays, and then so does the folder.
        """
        with self.claimed() as free:
            if not free:
                raise PreyscopeError(f"{self.name} is being computed; stop that process first")
        real = self.folder.resolve()
        for path in list(self._own_files()):
            path.unlink(missing_ok=True)
        for link in runs_folder().glob("*"):
            if link.is_symlink() and link.resolve() == real:
                link.unlink()
        for folder in (real / "tiles", real):
            with contextlib.suppress(OSError):
                folder.rmdir()


def _is_available(folder: Path, experiment: Experiment) -> bool:
    """Say whether a run of this experiment can be set up in `folder` without overwriting anything of the user's.

    The folder may be absent or empty. It may also hold the first files of this same run, from a process that was killed
    or that is setting it up at this moment. If run.json has appeared meanwhile, the caller checks its identity.
    """

    def is_from_setup(path: Path) -> bool:
        """Say whether an entry is one that `SavedRun.create` makes before it writes run.json."""
        if path.is_symlink():
            return False
        if path.name == "experiment.toml":
            return path.is_file() and path.read_bytes() == experiment_text(experiment).encode()
        if DRAFT_NAME.fullmatch(path.name):
            return True
        return path.name == "tiles" and path.is_dir() and not any(path.iterdir())

    return not folder.is_dir() or all(map(is_from_setup, folder.iterdir())) or (folder / "run.json").exists()


def _write_experiment_and_record(folder: Path, plan: Plan, label: str) -> None:
    """Write experiment.toml and then run.json. The record comes last, as it is what marks the folder as a saved run."""
    experiment = plan.experiment
    record = {
        "format": FORMAT,
        "preyscope": version(),
        "python": PYTHON,
        "numerics": plan.numerics(),
        "label": label,
        "started": time.time(),
        "identity": _identity(experiment),
        "shape": plan.grid.shape,
        "positions": plan.grid.positions,
        "columns": {key: [field.start, field.rows] for key, field in experiment.layout.fields.items()},
    }
    for name, text in (
        ("experiment.toml", experiment_text(experiment)),
        ("run.json", json.dumps(record, indent=1)),
    ):
        with replacing(folder / name) as file:
            file.write(text.encode())
