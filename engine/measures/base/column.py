"""One named quantity of a measure."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple


class Style(Enum):
    """How a column's values are best read."""

    PLAIN = auto()
    SIGNED = auto()  # a rate of growth: its sign matters most, and it may plunge to -inf
    FRACTION = auto()  # from 0 to 1
    VERDICT = auto()  # a category that reads well without the column's name


class Column(NamedTuple):
    """A tuple, as those are quick to make, and a lattice may have tens of thousands of columns."""

    name: str
    labels: tuple[str, ...] = ()  # for a category, stored as its place here
    whole: bool = False
    subject: str = ""  # the population, total or axis that it tells of
    shared: bool = False  # it holds its subject's own values, so in a table it goes under the subject's heading
    style: Style = Style.PLAIN
    brief: str = ""  # a heading for where there is little room
    hidden: bool = False  # stored for the measure's own use
    rows: int = 0  # of a hidden column that has more or fewer than its measure
    same_in_every_run: bool = False  # so that an average of it is exact, and has no error

    def stays_whole(self, averaged: bool) -> bool:
        return self.whole and (self.same_in_every_run or not averaged)

    @property
    def handle(self) -> str:
        """What its measure calls it."""
        return own_values(self.name) if self.shared else self.name


def own_values(subject: str) -> str:
    """The handle of a shared column. A user's population may have the name of any other column."""
    return f"={subject}"


def traced(handle: str) -> str:
    """The handle of a hidden column that holds another's value at every point of a cycle, and not just at one."""
    return f":every:{handle}"


def shared_columns(subjects: Iterable[str]) -> list[Column]:
    return [Column(name, subject=name, shared=True) for name in subjects]
