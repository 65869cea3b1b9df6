"""This module flattens the picker's tree of models and figures into rows, as folded or narrowed by a search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .entries import FOLDER, MODELS, RECENT, Branch, Entry, Node

LabelPath: TypeAlias = tuple[str, ...]  # A path is the labels from the root down to a node, and identifies it.


@dataclass(frozen=True)
class Row:
    """A row is one line of the picker, which shows either a branch or an entry."""

    path: LabelPath
    entry: Entry | None  # This is None for a branch.
    is_open: bool = False
    first_panel: Entry | None = None  # For a branch below the top level, such as a figure, this is its first entry.

    @property
    def text(self) -> str:
        """This is the row's label, indented by its depth. A branch has an arrow that shows whether it is open."""
        mark = "" if self.entry else ("▼ " if self.is_open else "▶ ")
        indent = len(self.path) - 1 + (2 if self.entry else 0)
        return f"{' ' * indent}{mark}{self.path[-1]}"


class Outline:
    """An outline is the tree with a record of which branches are unfolded. At first the folder and the models are."""

    def __init__(self) -> None:
        self.branches: Sequence[Branch] = []
        self._open: set[LabelPath] = {(FOLDER,), (MODELS,)}

    def rows(self, search: str = "") -> list[Row]:
        """Return the rows on show. A search keeps the entries that have all its words, and unfolds their branches."""
        wanted = search.lower().split()
        roots = [branch for branch in self.branches if not (wanted and branch.label == RECENT)]
        return list(self._rows(roots, (), wanted))

    def toggle(self, row: Row) -> None:
        """Fold the row's branch if it is open, and otherwise unfold it."""
        self._open ^= {row.path}

    def reveal(self, name: str) -> LabelPath | None:
        """Unfold the branches above the entry whose id is `name`, and return its path, or None if there is none.

        All other branches but the current folder are folded, so that the other headings stay in view.
        """
        path = next((row.path for row in self.rows(name) if row.entry and row.entry.id == name), None)
        if path:
            self._open = {path[:depth] for depth in range(1, len(path))} | self._open & {(FOLDER,)}
        return path

    def _rows(self, nodes: Sequence[Node], above: LabelPath, wanted: list[str]) -> Iterator[Row]:
        """Yield the rows of `nodes`, whose parent has the path `above`, keeping entries with all the `wanted` words."""
        for node in nodes:
            path = (*above, node.label)
            if isinstance(node, Entry):
                if all(word in node.words.lower() for word in wanted):
                    yield Row(path, node)
                continue
            is_open = bool(wanted) or path in self._open
            below = list(self._rows(node.children, path, wanted)) if is_open else []
            if below or not is_open:
                yield Row(path, None, is_open, next(node.leaves()) if above else None)
                yield from below
