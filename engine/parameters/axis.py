"""A swept parameter."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from fractions import Fraction

import numpy as np

from ..errors import InputError, quoted, within
from ..support import limits
from ..support.numbers import format_number
from .geometric import geometric, most_whole_points
from .parameter import Parameter, Value, format_value

_COUNT = Parameter("the count", "", 1, 1, whole=True)
_MOST_LISTED = 100_000


class Spacing(Enum):
    EVEN = auto()
    LOG = auto()
    WHOLE_LOG = auto()  # rounded to whole numbers


@dataclass(frozen=True)
class Axis:
    """`count` steps over `span`, both ends included; or else the `listed` values."""

    name: str
    count: int
    span: tuple[float, float] | None = None
    listed: tuple[Value, ...] = ()
    spacing: Spacing = Spacing.EVEN

    @classmethod
    def parse(cls, parameter: Parameter, given: object) -> Axis:
        """From "LO:HI:COUNT", "LO:HI:COUNT:log", "A,B,C", a list, or an axis, which is checked again."""
        if isinstance(given, Axis):
            if not given.span:
                return cls.of(parameter, given.listed)
            return cls.over(parameter, *given.span, given.count, log=given.log)
        if not (isinstance(given, str) and ":" in given):
            return cls.of(parameter, given)
        parts = given.split(":")
        if log := parts[-1].strip().lower() == "log":
            parts.pop()
        if len(parts) != 3 or parameter.choices:
            example = ",".join(parameter.choices) or "LO:HI:COUNT, as in 0:4:200 or 1e-6:0.1:200:log, or A,B,C"
            raise InputError(f"{quoted(given)} is not an axis; write {example}", parameter.name)
        return cls.over(parameter, *parts, log=log)

    @classmethod
    def of(cls, parameter: Parameter, values: object) -> Axis:
        listed = parse_list(parameter, values)
        return cls(parameter.name, len(listed), listed=listed)

    @classmethod
    def over(cls, parameter: Parameter, first: object, last: object, points: object, *, log: bool = False) -> Axis:
        low, high = parameter.parse(first), parameter.parse(last)
        with within(parameter.name):
            count = int(_COUNT.parse(points))
            if isinstance(low, str) or isinstance(high, str) or not math.isfinite(high - low):
                raise InputError("a range needs finite ends; list such values instead, as in 0,1,inf")
            if count > limits.AXIS_POINTS:
                raise InputError(f"{count:,} points is over the limit of {limits.AXIS_POINTS:,}; use fewer")
            axis = cls(parameter.name, count, (float(low), float(high)))
            if log:
                return _logarithmic(axis, float(low), float(high), parameter.whole)
            if parameter.whole and count > 1 and (high - low) % (count - 1):
                fitting = axis.with_count(abs(int(high - low)) + 1)
                raise InputError(f"{quoted(axis.text)} does not give whole numbers; try {fitting.text}")
        return axis

    def with_count(self, count: int) -> Axis:
        """The same range, with another number of points."""
        return replace(self, count=count)

    @property
    def log(self) -> bool:
        return self.spacing is not Spacing.EVEN

    def position(self, values: np.ndarray | float) -> np.ndarray:
        """Where values lie along a range, from 0 at its first cell to `count - 1` at its last."""
        first, last = self.span or (0, 1)
        if self.log:
            values, first, last = np.log(np.maximum(values, math.ulp(0))), math.log(first), math.log(last)
        with np.errstate(over="ignore"):  # A value far beyond the ends is then at infinity.
            return (np.asarray(values) - first) / (last - first or math.inf) * (self.count - 1)

    def plain(self) -> str | list[Value]:
        """As a file holds it."""
        return self.text if self.span else list(self.listed)

    @property
    def text(self) -> str:
        if self.span:
            even = f"{format_number(self.span[0])}:{format_number(self.span[1])}:{self.count}"
            return f"{even}:log" if self.log else even
        packed = ",".join(map(format_value, self.listed))
        return packed.replace(",", ", ") if _has_decimal_commas(packed) else packed

    @property
    def values(self) -> np.ndarray:
        return self.at(np.arange(self.count))

    def at(self, places: np.ndarray) -> np.ndarray:
        if not self.span:
            worded = any(isinstance(value, str) for value in self.listed)
            return np.array(self.listed, object if worded else float)[places]
        if self.log:
            values = geometric(*self.span, self.count, places)
            return np.rint(values) if self.spacing is Spacing.WHOLE_LOG else values
        # In whole numbers where they fit, so that a cell is at 0.3 as typed and not 0.30000000000000004.
        (low, high), last = (Fraction(repr(end)) for end in self.span), max(1, self.count - 1)
        unit = math.lcm(low.denominator, high.denominator)
        if max(abs(low), abs(high), 1) * unit * last < 2**53:
            return (float(low * unit) * (last - places) + float(high * unit) * places) / (unit * last) + 0.0
        between = self.span[0] + (self.span[1] - self.span[0]) * (places / last)
        return np.where(places == last, self.span[1], between)

    def value(self, place: int) -> Value:
        return self.listed[place] if self.listed else float(self.at(np.array(place)))


def _logarithmic(axis: Axis, first: float, last: float, whole: bool) -> Axis:
    if min(first, last) <= 0:
        raise InputError(
            f"a logarithmic range needs both ends above 0, as in {'1:1000' if whole else '1e-6:0.1'}:4:log"
        )
    axis = replace(axis, spacing=Spacing.WHOLE_LOG if whole else Spacing.LOG)
    if whole and axis.count > (most := most_whole_points(first, last)) and len(np.unique(axis.values)) < axis.count:
        raise InputError(f"{quoted(axis.text)} gives some whole numbers twice; try {axis.with_count(most).text}")
    return axis


def parse_list(parameter: Parameter, given: object) -> tuple[Value, ...]:
    with within(parameter.name):
        if isinstance(given, str):
            given = _split(given)
        elif isinstance(given, np.ndarray):
            given = given.ravel().tolist()
        elif isinstance(given, Mapping) or not isinstance(given, Iterable):
            given = [given]
        items = list(given)
        if not 1 <= len(items) <= _MOST_LISTED:
            raise InputError(f"a list needs from 1 to {_MOST_LISTED:,} values; write A,B,C or LO:HI:COUNT")
    return tuple(map(parameter.parse, items))


def _split(text: str) -> list[str]:
    """The values in "A,B,C". Commas that may be decimal marks are refused."""
    comma_within_digits = re.search(r"\d,\d", text)
    another_separator = re.search(r";|,\s|\d\s+\d", text.strip())
    if comma_within_digits and another_separator and "." not in text:
        raise InputError(f"the commas in {quoted(text)} are ambiguous; write it like 0.5, 1.5")
    leading_zero = re.search(r"(?<![\d.])0\d", re.sub(r"[eE][-+]?\d+", "", text))  # as in 0,05
    if leading_zero or _has_decimal_commas(text):
        raise InputError(f"{quoted(text)} may have decimal commas; write 0.5,1.5, or put spaces: 0, 5")
    text = text.strip(" ,;")
    return re.split("[,;]", text) if text else []


def _has_decimal_commas(text: str) -> bool:
    """0,5,1,5 reads as two numbers or as four. Whole numbers that run up or down are plainly a list."""
    if not re.fullmatch(r"\d{1,9}(,\d{1,9}){3,}", text.strip()):
        return False
    numbers = list(map(int, text.split(",")))
    return len(numbers) % 2 == 0 and len(set(numbers)) < len(numbers)
