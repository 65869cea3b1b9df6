"""Files from a result, for the command line and the app alike."""

from pathlib import Path

from ..engine import Experiment, Result
from ..engine.storage.atomic import check_writable
from ..engine.storage.export import companion, save_csv, save_npz
from .plots import publication, views

KINDS = ("csv", "npz", "png", "svg")


def check(kind: str, path: Path) -> None:
    check_writable(path)
    if kind == "csv" and (path.is_file() or not path.exists()):
        check_writable(companion(path))
    if kind in ("png", "svg"):
        publication.require_matplotlib()


def write(kind: str, path: Path, result: Result, experiment: Experiment, page: str) -> None:
    """`experiment` and `page` say how to draw it."""
    if kind == "csv":
        save_csv(result, path)
    elif kind == "npz":
        save_npz(result, path)
    else:
        figure = views.figure(views.Data(result, experiment, publication.MOST_POINTS), page)
        publication.save_figure(figure, experiment.about.get("title", experiment.model.name), path, kind)
