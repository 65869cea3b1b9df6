"""This module matches the rows and columns of a model's tables by their names.

Two lists of names are compared if they run along the same index, or along two indices that a square table shows to
have the same names. The list that comes first sets the order: tables count in the order of [tables], and a table's
rows come before its columns. A later list with the same names is put in that order. Any other list stays as it is, and
the user is warned that the names differ.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import printable, quoted
from .declarations import Entry
from .names import are_default, pair_names, shared_name
from .spreadsheet import Table


@dataclass(frozen=True, eq=False)
class _Axis:
    """An axis is the rows or the columns of one table."""

    entry: Entry
    number: int
    names: Sequence[str]

    @property
    def index(self) -> str:
        return self.entry.brackets[self.number]

    @property
    def kind(self) -> str:
        return "entry" if len(self.entry.brackets) == 1 else ("row", "column")[self.number]

    def __str__(self) -> str:
        return f"{printable(self.entry.given)} ({self.entry.head})"


def match_by_name(tables: dict[Entry, Table], unnamed: Sequence[Entry]) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return the numbers of each table in the common order, and the warnings.

    `unnamed` holds the tables that are arrays in the model file, which cannot be matched.
    """
    axes = [_Axis(entry, *each) for entry, table in tables.items() for each in enumerate(table.names)]
    named = [axis for axis in axes if axis.names]
    groups = {index: index for entry in (*tables, *unnamed) for index in entry.brackets}
    warnings: list[str] = []
    for rows, columns in itertools.pairwise(named):
        if rows.entry is columns.entry and len(rows.names) == len(columns.names):
            if _order(rows, columns) is None:
                warnings += _within_one_table(rows, columns)
            elif not (are_default(rows.names) and are_default(columns.names)):
                old, new = groups[columns.index], groups[rows.index]
                groups = {index: new if group == old else group for index, group in groups.items()}

    without_names = [(entry, index) for entry in unnamed for index in entry.brackets]
    without_names += [(axis.entry, axis.index) for axis in axes if not axis.names]
    numbers = {entry.name: table.numbers for entry, table in tables.items()}
    leaders: list[_Axis] = []
    for axis in named:
        peers = [each for each in leaders if groups[each.index] == groups[axis.index]]
        leader, order = next(((each, found) for each in peers if (found := _order(each, axis))), (None, None))
        if not leader or not order:
            warnings += _between_tables(axis, peers, leaders)
            leaders.append(axis)
        elif order != sorted(order):
            numbers[axis.entry.name] = numbers[axis.entry.name].take(order, axis.number)
            others = [entry for entry, index in without_names if groups[index] == groups[axis.index]]
            others += [each.entry for each in named if groups[each.index] == groups[axis.index] and _counts(each, axis)]
            if others:
                warnings.append(_beside_unnamed(axis, leader, others[0]))
    return numbers, list(dict.fromkeys(warnings))


def _order(first: _Axis, second: _Axis) -> list[int] | None:
    """Return the places in `second` of the names of `first`, or None unless both have the same names."""
    if len(first.names) != len(second.names):
        return None
    pairs = pair_names(first.names, second.names)
    return [pairs[place] for place in range(len(pairs))] if len(pairs) == len(first.names) else None


def _counts(axis: _Axis, other: _Axis) -> bool:
    """Return whether an axis is only numbered, and so cannot be matched with the other."""
    return are_default(axis.names) and _order(axis, other) is None


def _difference(first: _Axis, second: _Axis, of_first: str = "", of_second: str = "") -> str:
    """Describe one way in which two lists of names differ."""
    one, other = shared_name(first.names, second.names) or (0, 0)
    if one != other:
        places = f"{first.kind} {one + 1}{of_first} but {second.kind} {other + 1}{of_second}"
        return f"{quoted(first.names[one])} is {places}"
    paired = pair_names(first.names, second.names)
    k = next(place for place in range(len(first.names)) if place not in paired)
    left = f"{first.kind} {k + 1}{of_first} is {quoted(first.names[k])}"
    return f"{left} but {second.kind} {k + 1}{of_second} is {quoted(second.names[k])}"


def _within_one_table(rows: _Axis, columns: _Axis) -> Iterator[str]:
    """Warn of a square table whose rows and columns share only some names. With none in common, it has two groups."""
    if shared_name(rows.names, columns.names) and not (are_default(rows.names) or are_default(columns.names)):
        cause = (
            f"the rows and columns cannot be matched by name, so they are read in order: {_difference(rows, columns)}"
        )
        fix = "if they stand for the same species, give each species one row and one column, with 0 for no link"
        yield f"{rows}: {cause}; {fix}"


def _between_tables(axis: _Axis, peers: Sequence[_Axis], leaders: Sequence[_Axis]) -> Iterator[str]:
    """Warn of names that differ from those of an earlier table, or that are the same but along another index."""
    if are_default(axis.names):
        return
    for other in peers:
        if other.entry is not axis.entry and not are_default(other.names):
            difference = _difference(other, axis, " of the first", " of the second")
            cause = f"have different names along {axis.index}, so they are paired in order: {difference}"
            yield f"{other} and {axis} {cause}; use the same names in both, once each"
            return
    for other in leaders:
        if (order := _order(other, axis)) and order != sorted(order):
            cause = f"have the same names in different orders, but are not matched, as {other.index} and {axis.index}"
            yield f"{other} and {axis} {cause} are different indices; put them in one order, or give both one index"
            return


def _beside_unnamed(axis: _Axis, leader: _Axis, other: Entry) -> str:
    order = ", ".join(map(quoted, leader.names[:3])) + (", ..." if len(leader.names) > 3 else "")
    cause = f"{axis} is matched by name, so {axis.index} runs in the order {order}, but {other.head} has no names"
    return f"{cause}; check that it has that order too, and give it names or put the files in one order"
