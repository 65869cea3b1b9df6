"""Everything the user sees: the command line, the app and the plots that they share. Only `plot` is public."""

from typing import Any

__all__ = ["plot"]


def plot(result: Any, show: str | None = None) -> Any:
    """A result as a matplotlib Figure, drawn as `--png` draws it. `show` chooses a column, as a view's does."""
    from .shared.export import on_screen  # here, so that the command line starts without it

    return on_screen(result, show)
