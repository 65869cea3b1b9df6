"""Files from a result, for the command line and the app alike."""

import math
import warnings
from enum import StrEnum
from pathlib import Path
from typing import Any

from ...engine import Experiment, InputError, Result
from ...engine.errors import PreyscopeWarning, quoted
from ...engine.jobs.trace import OrbitHistory
from ...engine.result import table_of
from ...engine.storage.atomic import check_writable, is_stream, replacing
from ...engine.storage.export import check_csv, companion, save_csv, save_npz
from ...engine.storage.table import RunTable
from ..plots import publication, views
from ..plots.figure import Figure


class FileKind(StrEnum):
    CSV = "csv"
    NPZ = "npz"
    PNG = "png"
    SVG = "svg"


def written(kind: FileKind, path: Path) -> list[Path]:
    """The files that an output takes."""
    return [path, companion(path)] if kind is FileKind.CSV and not is_stream(path) else [path]


def check(kind: FileKind, path: Path, experiment: Experiment) -> None:
    if kind is FileKind.CSV:
        check_csv(path, experiment)
    else:
        check_writable(path)
    if kind in (FileKind.PNG, FileKind.SVG):
        publication.require_matplotlib()


def write(kind: FileKind, path: Path, result: RunTable, experiment: Experiment, page: str) -> None:
    """`experiment` and `page` say how to draw it."""
    if kind is FileKind.CSV:
        save_csv(result, path)
    elif kind is FileKind.NPZ:
        save_npz(result, path)
    else:
        publication.save_figure(*_titled(result, experiment, page), path, kind.value)


def on_screen(result: Result, show: str | None) -> Any:
    """It is pyplot's, so that `plt.show()` and notebooks display it."""
    if not isinstance(result, Result):
        raise InputError(f"plot takes a Result, not {quoted(result)}; write plot(run(experiment))")
    publication.require_matplotlib()
    from matplotlib import pyplot

    experiment = result.experiment if show is None else result.experiment.edit(view={"show": show})
    figure, title = _titled(table_of(result), experiment, views.pages(experiment)[0])
    return publication.draw_on(pyplot.figure(), figure, title)


def _titled(result: RunTable, experiment: Experiment, page: str) -> tuple[Figure, str]:
    figure = views.figure(views.Data(result, experiment, publication.MOST_POINTS), page)
    if figure.omitted:
        warnings.warn(figure.omitted, PreyscopeWarning, stacklevel=4)
    return figure, experiment.about.get("title", experiment.model.name)


def write_history(path: Path, history: OrbitHistory) -> None:
    """As CSV."""
    lines = [",".join(["t", *history.trace.labels])]
    for t, row in zip(history.times.tolist(), history.rows.tolist()):
        lines.append(",".join([str(t), *(str(value) if math.isfinite(value) else "" for value in row)]))
    with replacing(path) as file:
        file.write("".join(f"{line}\n" for line in lines).encode())
