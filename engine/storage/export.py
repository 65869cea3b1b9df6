"""Files for other programs, each with the experiment that makes it again."""

import zipfile
from pathlib import Path

import numpy as np

from ..experiment import Experiment, dumps
from .atomic import replacing
from .csv import write_csv
from .table import RunTable


def companion(path: Path) -> Path:
    return path.with_name(path.name + ".toml")


def experiment_text(experiment: Experiment) -> str:
    return dumps(experiment.complete().replace(scout=None))


def save_csv(table: RunTable, path: Path) -> None:
    with replacing(path) as file:
        write_csv(table, file)
    if path.is_file():
        with replacing(companion(path)) as file:
            file.write(experiment_text(table.experiment).encode())


def save_npz(table: RunTable, path: Path) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:

        def add(name: str, array: np.ndarray) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array.astype(str) if array.dtype == object else array)

        add("experiment.toml", np.array(experiment_text(table.experiment)))
        for axis in table.experiment.kept_axes:
            for each in table.experiment.along(axis):
                add(each.name, each.values)
        for column in table.columns:
            add(column, table.array(column))
