"""The shapes that an experiment's entries come in."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from typing import Any, TypeVar

from ..errors import InputError, lookup, quoted
from ..models import Model
from ..parameters import Parameter
from ..support import limits
from ..support.numbers import parse_number

E = TypeVar("E", bound=StrEnum)
_PERIOD = Parameter("period", "", 1, 1, limits.TURN, whole=True)


def table(given: object, known: Iterable[str] | None = None) -> dict[str, Any]:
    """With `known`, keys take those spellings and others are refused."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{quoted(given)} is not a table; it needs entries like name = value")
    if known is None:
        return dict(given)
    return distinct((lookup(key, list(known), "key"), value) for key, value in given.items())


def distinct(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"{key} is given twice; keep one")
        found[key] = value
    return found


def by_parameter(model: Model, given: object) -> list[tuple[Parameter, Any]]:
    """A table whose keys are a model's parameters, in any spelling."""
    found = distinct((model.parameter(key).name, value) for key, value in table(given).items())
    return [(model.parameter(name), value) for name, value in found.items()]


def names(given: object) -> list[str]:
    """From "a,b" or a list."""
    if given is None:
        return []
    items = given.split(",") if isinstance(given, str) else given
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise InputError(f'{quoted(given)} is not a list of names; write it like ["a", "b"]')
    return [item.strip() for item in items if item.strip()]


def member(given: object, options: type[E], kind: str) -> E:
    return options(lookup(given, [option.value for option in options], kind))


def interval(given: object) -> tuple[float, float]:
    """From "LO:HI" or a pair."""
    ends = given.split(":") if isinstance(given, str) else given
    if isinstance(ends, list | tuple) and len(ends) == 2:
        low, high = map(parse_number, ends)
        if 0 < high - low < math.inf:
            return low, high
    raise InputError(f"{quoted(given)} is not an interval; write the lower end and then the upper, like 0:1")


def periods(given: object) -> tuple[int, ...]:
    """From "1,2,4", "1:8", a mixture of those, a number or a list."""
    if given is None:
        return ()
    items = given.split(",") if isinstance(given, str) else given
    found: set[int] = set()
    for item in items if isinstance(items, Iterable) and not isinstance(items, Mapping) else [items]:
        found.update(_period_range(item))
    if len(found) > limits.PERIODS:
        raise InputError(f"{len(found)} periods is over the limit of {limits.PERIODS}; name fewer")
    return tuple(sorted(found))


def _period_range(item: object) -> range:
    with contextlib.suppress(InputError):
        ends = [int(_PERIOD.parse(end)) for end in (item.split(":") if isinstance(item, str) else [item])]
        if len(ends) <= 2 and ends[0] <= ends[-1]:
            return range(ends[0], ends[-1] + 1)
    raise InputError(f"{quoted(item)} cannot be read; write whole numbers from 1 to {limits.TURN}, like 1:8 or 1,2,4")


def periods_text(periods: Sequence[int]) -> str:
    """The reverse of `periods`, with runs of three or more as ranges."""
    runs = ([period for _, period in run] for _, run in itertools.groupby(enumerate(periods), lambda x: x[1] - x[0]))
    return ",".join(f"{run[0]}:{run[-1]}" if len(run) > 2 else ",".join(map(str, run)) for run in runs)


def text(given: object) -> str:
    if not isinstance(given, str):
        raise InputError(f"{quoted(given)} is not text; put it in quotes")
    return "".join(each if each.isprintable() or each == "\n" else " " for each in given)
