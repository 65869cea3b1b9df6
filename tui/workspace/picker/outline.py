"""The picker's tree as rows: with some branches folded, or narrowed by a search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .entries import MODELS, RECENT, Branch, Entry, Node

OrbitHistory: TypeAlias = tuple[str, ...]  # the labels from the root to a node


@dataclass(frozen=True)
class Row:
    history: OrbitHistory
    entry: Entry | None  # None for a branch
    is_open: bool = False
    first_panel: Entry | None = None  # of a figure

    @property
    def text(self) -> str:
        mark = "" if self.entry else ("▼ " if self.is_open else "▶ ")
        indent = len(self.history) - 1 + (2 if self.entry else 0)
        return f"{' ' * indent}{mark}{self.history[-1]}"


class Outline:
    """At first only the models are unfolded."""

    def __init__(self) -> None:
        self.branches: Sequence[Branch] = []
        self._open: set[OrbitHistory] = {(MODELS,)}

    def rows(self, search: str = "") -> list[Row]:
        """A search unfolds whatever holds a match."""
        wanted = search.lower().split()
        roots = [branch for branch in self.branches if not (wanted and branch.label == RECENT)]
        return list(self._rows(roots, (), wanted))

    def toggle(self, row: Row) -> None:
        self._open ^= {row.history}

    def reveal(self, name: str) -> OrbitHistory | None:
        """Unfolds the way to the entry with that id, and folds the rest so that the other headings stay near."""
        history = next((row.history for row in self.rows(name) if row.entry and row.entry.id == name), None)
        if history:
            self._open = {history[:depth] for depth in range(1, len(history))}
        return history

    def _rows(self, nodes: Sequence[Node], above: OrbitHistory, wanted: list[str]) -> Iterator[Row]:
        for node in nodes:
            history = (*above, node.label)
            if isinstance(node, Entry):
                if all(word in node.words.lower() for word in wanted):
                    yield Row(history, node)
                continue
            is_open = bool(wanted) or history in self._open
            below = list(self._rows(node.children, history, wanted)) if is_open else []
            if below or not is_open:
                yield Row(history, None, is_open, next(node.leaves()) if above else None)
                yield from below
