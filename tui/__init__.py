"""This package holds everything that the user sees: the command line, the app and the plots that they share.

Only `plot` is public.
"""

from typing import Any

__all__ = ["plot"]


def plot(result: Any, show: str | None = None) -> Any:
    """Return a result as a matplotlib Figure, drawn as `--png` draws it.

    `show` names the column to draw, as `--view show=NAME` does on the command line.
    """
    # This is imported here, so that the command line starts without loading the engine.
    from .shared.export import on_screen

    return on_screen(result, show)
