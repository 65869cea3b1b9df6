"""This package holds everything that the user sees: the command line, the app and the plots that they share.

Only `plot` and `save_plot` are public. They import what they need when they are called, so that the command line starts
without loading the engine.
"""

from typing import Any

__all__ = ["plot", "save_plot"]


def plot(
    result: Any,
    show: str | None = None,
    *,
    ax: Any = None,
    columns: int | None = None,
    difference: bool = False,
    **view: Any,
) -> Any:
    """Draw one page of a result, or of each of a list of results as lettered panels, and return the matplotlib Figure.

    `show` names the column to draw, and `view` has any other entries of the view, such as `title` or `size`. `ax` is
    your own axes to draw into, or a list with one for each panel. `difference` adds the second result less the first.
    """
    from .shared import python_plots

    return python_plots.plot(result, ax, columns, difference, {"show": show, **view})


def save_plot(result: Any, path: Any, *, columns: int | None = None, difference: bool = False, **view: Any) -> None:
    """Write a result, or a list of results, to a PDF, PNG or SVG file as the command line does.

    The file carries the experiments, and its text stays text. The arguments are those of `plot`.
    """
    from .shared import python_plots

    python_plots.save_plot(result, path, columns, difference, view)
