"""A run kept on disk tile by tile. docs/long-runs.md describes the format."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import hashlib
import json
import os
import re
import shlex
import stat
import time
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..errors import InputError, PreyscopeError, printable, unknown, within
from ..execution import Plan, Tile
from ..execution.sweep import gaps
from ..experiment import Experiment, loads
from ..measures.base import Layout
from ..models import Model, UserModel
from ..support.folders import data_folder, typed_path
from ..support.functions import PYTHON
from ..support.textfile import check_format, read_text
from ..support.version import version
from .atomic import DRAFT_NAME, replacing
from .export import experiment_text

FORMAT = 2  # from 2, a row's layout is the one that run.json gives, and may differ between releases
_CHECKSUM_BYTES = 32
_TILE_NAME = re.compile(r"(\d+)-(\d+)\.tile")
OWN_NAMES = ("run.json", "experiment.toml", "tiles", "lock", "log")
_LOG_HEADING = b"preyscope's messages\n"


def runs_folder() -> Path:
    return data_folder() / "runs"


class OtherNumerics(PreyscopeError):
    """A run cannot be resumed, as its tiles were computed with other arithmetic."""


class RunState(StrEnum):
    DONE = "done"
    RUNNING = "running"
    STOPPED = "stopped"


def _identity(experiment: Experiment) -> str:
    """Covers all that decides the numbers, and nothing about how they are shown."""
    return hashlib.sha256(json.dumps(experiment.identity()).encode()).hexdigest()


class SavedRun:
    """A saved run is a folder with an experiment, and those of its tiles that have been computed.

    The folder may have come from someone else, so nothing in it can make preyscope read, write or delete a file
    outside it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged = 0
        self._seen: set[str] = set()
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
        """From a folder, or a name that `preyscope runs` lists."""
        for folder in (typed_path(given), runs_folder() / given):
            if (folder / "run.json").exists():
                return cls(folder)
        if Path(given).is_dir():
            return cls(Path(given))
        raise unknown(given, (run.name for run in cls.all()), "run")

    @classmethod
    def all(cls) -> list[SavedRun]:
        """The newest first."""
        runs = []
        for record in runs_folder().glob("*/run.json"):
            with contextlib.suppress(InputError):
                runs.append(cls(record.parent))
        return sorted(runs, key=lambda run: -run.started)

    @classmethod
    def create(cls, plan: Plan, label: str, folder: Path | None = None) -> SavedRun:
        """A folder that holds this very experiment already is taken up where it stopped."""
        identity = _identity(plan.experiment)
        stem = re.sub(r"[^A-Za-z0-9.]+", "-", label).strip("-.")[:40]
        listed = runs_folder() / f"{stem}-{time.strftime('%m%d-%H%M%S')}-{identity[:4]}"
        folder = folder or listed
        try:
            if not (folder / "run.json").exists():
                if not _is_free(folder, plan.experiment):
                    raise InputError(f"{folder} holds other files; give --out a new or empty folder")
                (folder / "tiles").mkdir(parents=True, exist_ok=True)
                _write_heading(folder, plan, label)
                with contextlib.suppress(OSError):  # a link puts it in the list of runs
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
        return printable(self.folder.name)

    @property
    def label(self) -> str:
        return printable(self.record.get("label", ""))

    @property
    def started(self) -> float:
        return self.record.get("started", 0)

    def _is_contained(self, path: Path) -> bool:
        """Say whether an entry is absent, or is a plain file or folder that lies within the run's folder."""
        if os.path.islink(path) and not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self.folder)):
            return False
        try:
            return stat.S_IFMT(path.stat().st_mode) in (stat.S_IFREG, stat.S_IFDIR)
        except OSError:
            return True

    def _checked(self, path: Path) -> Path:
        if not self._is_contained(path):
            kind = "a link out of the run's folder" if path.is_symlink() else "a pipe or a device"
            raise InputError(f"{path} is {kind}, and a saved run reads only itself; put the run's own copy there")
        return path

    def experiment(self) -> Experiment:
        self._checked(self.folder / "tiles")
        return self._stored_experiment()

    def _stored_experiment(self) -> Experiment:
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
        if begun_under == PYTHON or not self._differs_only_in_digest(model):
            return
        if begun_under:
            raise InputError(
                f"{self.name} was begun under Python {begun_under}, and its compiled function cannot resume under "
                f"Python {PYTHON}; use Python {begun_under}, or {alternative}"
            )
        raise InputError(
            f"either the function has changed since {self.name} was begun, or it was begun under a minor version of "
            f"Python other than {PYTHON}; restore the function or use that Python, or {alternative}"
        )

    def _differs_only_in_digest(self, model: Model) -> bool:
        if not (isinstance(model, UserModel) and model.file.python):
            return False
        own = self._stored_experiment().model
        if not (isinstance(own, UserModel) and own.file.python) or own.text == model.text:
            return False
        return own.text.replace(own.file.python.digest, model.file.python.digest) == model.text

    def check_numerics(self, plan: Plan) -> None:
        if self.record.get("numerics") != plan.numerics():
            raise OtherNumerics(
                f"{self.name} was begun under other numerics (preyscope {self.record.get('preyscope')}), so its tiles "
                f"cannot be mixed with new ones; it stays as it is, and this computes it afresh: "
                + shlex.join(["preyscope", "run", str(self.folder / "experiment.toml")])
            )

    def _tiles(self) -> Iterator[tuple[Path, int, int]]:
        for path in self._in_tiles("*.tile"):
            if match := _TILE_NAME.fullmatch(path.name):
                yield path, int(match[1]), int(match[2])

    def _in_tiles(self, pattern: str) -> Iterator[Path]:
        if self._is_contained(tiles := self.folder / "tiles"):
            yield from tiles.glob(pattern)

    @property
    def share(self) -> float:
        missing = gaps([(start, stop) for _, start, stop in self._tiles()], self._positions)
        return 1 - sum(stop - start for start, stop in missing) / self._positions

    @property
    def size(self) -> int:
        total = 0
        for path in self.folder.rglob("*"):
            with contextlib.suppress(OSError):  # a draft, renamed meanwhile
                total += path.lstat().st_size
        return total

    @property
    def state(self) -> RunState:
        if self.share == 1:
            return RunState.DONE
        with self.claimed(fcntl.LOCK_SH) as free:
            return RunState.STOPPED if free else RunState.RUNNING

    @contextlib.contextmanager
    def claimed(self, mode: int = fcntl.LOCK_EX) -> Iterator[bool]:
        """False while another process computes it. Where locks do not work, both compute, to the same bytes."""
        with contextlib.ExitStack() as stack:
            free = True
            try:
                if self._is_contained(lock := self.folder / "lock"):
                    fcntl.flock(stack.enter_context(lock.open("ab+")), mode | fcntl.LOCK_NB)
            except OSError as error:
                free = error.errno != errno.EWOULDBLOCK
            yield free

    def _checksum(self, start: int, stop: int, *payload: Any) -> bytes:
        digest = hashlib.sha256(f"{self._identity} {start} {stop} ".encode())
        for part in payload:
            digest.update(part)
        return digest.digest()

    def write(self, tile: Tile) -> None:
        payload = np.ascontiguousarray(tile.cells, "<i8").data, np.ascontiguousarray(tile.values, "<f8").ravel().data
        name = f"{tile.start}-{tile.stop}.tile"
        with replacing(self._checked(self._checked(self.folder / "tiles") / name)) as file:
            file.writelines([self._checksum(tile.start, tile.stop, *payload), *payload])
        self._seen.add(name)

    def new_tiles(self, layout: Layout) -> Iterator[Tile]:
        """Those not read or written before. A damaged one is removed, which leaves its cells to be computed."""
        width = max((start + rows for start, rows in self._columns.values()), default=0)
        for path, start, stop in self._tiles():
            if path.name in self._seen:
                continue
            try:
                stored = self._checked(path).read_bytes()
            except OSError:
                continue
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum != self._checksum(start, stop, payload):
                self.damaged += 1
                with contextlib.suppress(OSError):
                    path.unlink()
                continue
            self._seen.add(path.name)
            count = len(payload) // (8 * (1 + width))
            values = np.frombuffer(payload, "<f8", offset=8 * count).reshape(count, width)
            yield Tile(start, stop, np.frombuffer(payload, "<i8", count), self._laid_out(values, layout))

    def _laid_out(self, stored: np.ndarray, layout: Layout) -> np.ndarray:
        """By the columns' names. Those that the run's own release did not have are undefined."""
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
        """To add to. It goes by another name if the user has a file called log here."""
        log = next((path for path in self._logs() if not path.exists() or self._is_own_log(path)), None)
        file = (log or Path(os.devnull)).open("ab", buffering=0)
        if not file.tell():
            file.write(_LOG_HEADING)
        return file

    def _logs(self) -> list[Path]:
        return list(filter(self._is_contained, [self.folder / "log", self.folder / "preyscope.log"]))

    def _is_own_log(self, path: Path) -> bool:
        with contextlib.suppress(OSError), path.open("rb") as file:
            start = file.read(len(_LOG_HEADING))
            # In format 1 it had no heading, so only its being in preyscope's own folder tells.
            return start == _LOG_HEADING or (self.record["format"] == 1 and path.resolve().parents[1] == runs_folder())
        return False

    def _own_files(self) -> Iterator[Path]:
        """With run.json last, so that a deletion that is cut short can be taken up again."""
        yield from (path for path, _, _ in self._tiles())
        yield from (
            path for path in (*self.folder.glob(".*"), *self._in_tiles(".*")) if DRAFT_NAME.fullmatch(path.name)
        )
        yield from filter(self._is_own_log, self._logs())
        if (lock := self.folder / "lock").is_file() and not lock.lstat().st_size:
            yield lock
        with contextlib.suppress(InputError):  # one that was edited is the user's
            self._stored_experiment()
            yield self.folder / "experiment.toml"
        yield self.folder / "run.json"

    def delete(self) -> None:
        """Only what preyscope made: a table exported into its folder stays, and so does the folder then."""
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


def _is_free(folder: Path, experiment: Experiment) -> bool:
    """Whether it holds at most the beginnings of this very run, from a process that was killed or is ahead of us."""

    def is_beginning(path: Path) -> bool:
        if path.is_symlink():
            return False
        if path.name == "experiment.toml":
            return path.is_file() and path.read_bytes() == experiment_text(experiment).encode()
        return bool(DRAFT_NAME.fullmatch(path.name)) or (
            path.name == "tiles" and path.is_dir() and not any(path.iterdir())
        )

    return not folder.is_dir() or all(map(is_beginning, folder.iterdir())) or (folder / "run.json").exists()


def _write_heading(folder: Path, plan: Plan, label: str) -> None:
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
