"""This module defines `Column`, which declares one named quantity that a measure computes.

A measure refers to its columns by their handles. A handle is usually the column's name, but it stays the same when a
clash makes the result show the column under another key. A run is one orbit.
"""

import functools
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple


class Style(Enum):
    """A style says what kind of values a column has, so that figures can colour and label them well."""

    PLAIN = auto()
    SIGNED = auto()  # The value is a growth rate, whose sign matters most, and which may fall to -inf.
    FRACTION = auto()  # The value lies from 0 to 1.
    LOG_LIKELIHOOD = auto()  # Only the distance of the value below its greatest matters, and it may be -inf.
    VERDICT = auto()  # The value is a category whose label reads well without the column's name.


class Column(NamedTuple):
    """A column is one named quantity of a measure.

    It is a tuple because those are quick to make, and a lattice may have tens of thousands of columns.
    """

    name: str
    labels: tuple[str, ...] = ()  # A column of categories has these labels, and stores indices into them.
    whole: bool = False  # This says that each run's value is a whole number.
    subject: str = ""  # This names the population, total or axis that the column describes.
    # A shared column holds its subject's own values, so in a table it goes under the subject's heading, which other
    # measures may use too.
    shared: bool = False
    # If this is true, the column has its subject's name but other values, such as that population's power spectrum.
    borrows_name: bool = False
    style: Style = Style.PLAIN
    resolution: float = 0  # A signed value counts as above 0 only if it exceeds this.
    is_outlined: bool = False  # If this is true, the line on which the column is 0 is drawn over other measures.
    brief: str = ""  # This is a short heading for where there is little room.
    hidden: bool = False  # A hidden column is stored for the measure's own use, and users do not see it.
    rows: int = 0  # A hidden column may set this to have more or fewer rows than its measure.
    # If this is true, the column's average is not its mean or its commonest value, and `judge_means` gives it.
    is_judged_from_means: bool = False
    per_cell: bool = False  # If this is true, the column has one value for a cell, although its measure has rows.
    same_in_every_run: bool = False  # If this is true, an average of the column is exact and has no standard error.

    def stays_whole(self, averaged: bool) -> bool:
        """Return whether the values that users see are whole numbers, given whether runs are averaged.

        Exports use this to decide whether to write the column as integers.
        """
        return self.whole and (self.same_in_every_run or not averaged)

    @property
    def is_named_by_subject(self) -> bool:
        """This is true if the column has the name of a user's population or parameter, which could be any word."""
        return self.shared or self.borrows_name

    @property
    def handle(self) -> str:
        """This is the key by which the column's measure writes and reads it."""
        return shared_handle(self.name) if self.is_named_by_subject else self.name


def shared_handle(subject: str) -> str:
    """Return the handle of the column that is named after a population or parameter, as one of its own values is.

    The prefix avoids a clash, since a user's population may have the same name as any other column.
    """
    return f"={subject}"


def traced(handle: str) -> str:
    """Return the handle of the hidden column that holds another column's values at every point of a periodic orbit."""
    return f":every:{handle}"


def shared_columns(subjects: Iterable[str]) -> list[Column]:
    """Return a column for each named population or parameter, to hold its own values."""
    return list(_shared_columns(tuple(subjects)))


@functools.lru_cache(maxsize=32)
def _shared_columns(subjects: tuple[str, ...]) -> tuple[Column, ...]:
    return tuple(Column(name, subject=name, shared=True) for name in subjects)
