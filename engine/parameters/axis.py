"""This module defines `Axis`, the values that one parameter takes in a sweep, and parses axes as users write them."""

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

_COUNT = Parameter("the count", "", 1, 1, whole=True)  # This validates the number of points in a range.
_MAX_LIST_LENGTH = 100_000
_TYPED_DIGITS = 13  # A number with more significant digits than this is taken to have been computed.
_EXACT_INTEGER_LIMIT = 2**53  # A float holds every whole number up to this exactly.


class Spacing(Enum):
    """This says how the points of a range are spaced: evenly, or evenly in the logarithm."""

    EVEN = auto()
    LOG = auto()
    WHOLE_LOG = auto()  # The points are logarithmic, and then rounded to whole numbers.


@dataclass(frozen=True)
class Axis:
    """An axis holds the values that the parameter `name` takes in a sweep.

    It is either a range of `count` points over `span`, with both ends included, or the `listed` values if `span` is
    None.
    """

    name: str
    count: int
    span: tuple[float, float] | None = None
    listed: tuple[Value, ...] = ()
    spacing: Spacing = Spacing.EVEN

    @classmethod
    def parse(cls, parameter: Parameter, given: object) -> Axis:
        """Return the axis for "LO:HI:COUNT", "LO:HI:COUNT:log", "A,B,C", a list, or an axis, which is rechecked."""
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
        """Return an axis of listed values, which may be given as "A,B,C", as a sequence or as a single value."""
        listed = parse_list(parameter, values)
        return cls(parameter.name, len(listed), listed=listed)

    @classmethod
    def over(cls, parameter: Parameter, first: object, last: object, points: object, *, log: bool = False) -> Axis:
        """Return a range of `points` values from `first` to `last`, or raise `InputError` if it is not allowed."""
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
        """Return the same range with another number of points."""
        return replace(self, count=count)

    @property
    def log(self) -> bool:
        """This is true if the points are spaced logarithmically."""
        return self.spacing is not Spacing.EVEN

    @property
    def extremes(self) -> tuple[Value, ...]:
        """These values include the axis's least and greatest, and any words."""
        return self.span or self.listed

    @property
    def exact_span(self) -> tuple[Fraction, Fraction]:
        """These are the fractions that the ends of an even range stand for.

        A range that is moved by some of its own steps may have an end such as 40/33, which no float holds. That is
        recovered from its float, so that the two ranges have exactly the same values where they overlap.
        """
        first, last = (_fraction(end, max(1, self.count - 1)) for end in self.span or (0, 1))
        return first, last

    def position(self, values: np.ndarray | float) -> np.ndarray:
        """Return where values lie along a range, as fractional indices from 0 (first) to `count - 1` (last).

        This inverts `at`, so that a parameter value can be placed in a figure or matched to the nearest point.
        """
        first, last = self.span or (0, 1)
        if self.log:
            values, first, last = np.log(np.maximum(values, math.ulp(0))), math.log(first), math.log(last)
        with np.errstate(over="ignore"):  # A value far beyond the ends is then at infinity.
            return (np.asarray(values) - first) / (last - first or math.inf) * (self.count - 1)

    def plain(self) -> str | list[Value]:
        """Return the axis as an experiment file holds it: a range as text, or listed values as a list."""
        return self.text if self.span else list(self.listed)

    @property
    def text(self) -> str:
        """This is the axis as a user would type it. A list gets spaces if its commas could pass for decimal marks."""
        if self.span:
            even = f"{format_number(self.span[0])}:{format_number(self.span[1])}:{self.count}"
            return f"{even}:log" if self.log else even
        packed = ",".join(map(format_value, self.listed))
        return packed.replace(",", ", ") if _has_decimal_commas(packed) else packed

    @property
    def values(self) -> np.ndarray:
        """This array holds all the axis's values, in order."""
        return self.at(np.arange(self.count))

    def at(self, indices: np.ndarray) -> np.ndarray:
        """Return the values at these indices, without computing the rest of a range."""
        if not self.span:
            has_words = any(isinstance(value, str) for value in self.listed)
            return np.array(self.listed, object if has_words else float)[indices]
        if self.log:
            values = geometric(*self.span, self.count, indices)
            return np.rint(values) if self.spacing is Spacing.WHOLE_LOG else values
        # The ends are scaled to whole numbers if those fit in a float, so that only the final division rounds. A point
        # is then at 0.3, as a user would type it, and not at 0.30000000000000004.
        low, high = self.exact_span
        last = max(1, self.count - 1)
        denominator = math.lcm(low.denominator, high.denominator)
        if max(abs(low), abs(high), 1) * denominator * last < _EXACT_INTEGER_LIMIT:
            numerators = float(low * denominator) * (last - indices) + float(high * denominator) * indices
            return numerators / (denominator * last) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
        between = self.span[0] + (self.span[1] - self.span[0]) * (indices / last)
        return np.where(indices == last, self.span[1], between)

    def between(self, share: np.ndarray) -> np.ndarray:
        """Return the values that lie these shares of the way along a range, even between or beyond its points."""
        first, last = self.span or (0, 1)
        return first * (last / first) ** share if self.log else first + (last - first) * share

    def value(self, index: int) -> Value:
        """Return the value at one index, as a Python number or word."""
        return self.listed[index] if self.listed else float(self.at(np.array(index)))


def _fraction(number: float, divisor: int) -> Fraction:
    """Return a short decimal over `divisor` that rounds to `number`, or else the decimal that it is printed as."""
    if float(f"{number:.{_TYPED_DIGITS}g}") != number and math.isfinite(number * divisor):
        quotient = Fraction(f"{number * divisor:.{_TYPED_DIGITS}g}") / divisor
        if float(quotient) == number:
            return quotient
    return Fraction(repr(number))


def _logarithmic(axis: Axis, first: float, last: float, whole: bool) -> Axis:
    """Return the range with logarithmic spacing, rounded to whole numbers if `whole` is true.

    Raise `InputError` if an end is not positive, or if two points would round to the same whole number.
    """
    if min(first, last) <= 0:
        raise InputError(
            f"a logarithmic range needs both ends above 0, as in {'1:1000' if whole else '1e-6:0.1'}:4:log"
        )
    axis = replace(axis, spacing=Spacing.WHOLE_LOG if whole else Spacing.LOG)
    if whole and axis.count > (most := most_whole_points(first, last)) and len(np.unique(axis.values)) < axis.count:
        raise InputError(f"{quoted(axis.text)} gives some whole numbers twice; try {axis.with_count(most).text}")
    return axis


def parse_list(parameter: Parameter, given: object) -> tuple[Value, ...]:
    """Return a parameter's checked values from text such as "A,B,C", an array, an iterable or a single value."""
    with within(parameter.name):
        if isinstance(given, str):
            given = _split_list(given)
        elif isinstance(given, np.ndarray):
            given = given.ravel().tolist()
        elif isinstance(given, Mapping) or not isinstance(given, Iterable):
            given = [given]
        items = list(given)
        if not 1 <= len(items) <= _MAX_LIST_LENGTH:
            raise InputError(f"a list needs from 1 to {_MAX_LIST_LENGTH:,} values; write A,B,C or LO:HI:COUNT")
    return tuple(map(parameter.parse, items))


def _split_list(text: str) -> list[str]:
    """Return the items of "A,B,C" or "A;B;C". Raise `InputError` if the commas might be decimal marks."""
    comma_within_digits = re.search(r"\d,\d", text)
    another_separator = re.search(r";|,\s|\d\s+\d", text.strip())
    if comma_within_digits and another_separator and "." not in text:
        raise InputError(f"the commas in {quoted(text)} are ambiguous; write it like 0.5, 1.5")
    without_exponents = re.sub(r"[eE][-+]?\d+", "", text)
    leading_zero = re.search(r"(?<![\d.])0\d", without_exponents)  # The 05 in 0,05 is probably a decimal part.
    if leading_zero or _has_decimal_commas(text):
        raise InputError(f"{quoted(text)} may have decimal commas; write 0.5,1.5, or put spaces: 0, 5")
    text = text.strip(" ,;")
    return re.split("[,;]", text) if text else []


def _has_decimal_commas(text: str) -> bool:
    """Return whether text such as 0,5,1,5 might mean 0.5 and 1.5, and not four whole numbers.

    The test is a heuristic of our own: there is an even count of at least four whole numbers, and one is repeated,
    which a real list would have no reason to do.
    """
    if not re.fullmatch(r"\d{1,9}(,\d{1,9}){3,}", text.strip()):
        return False
    numbers = list(map(int, text.split(",")))
    return len(numbers) % 2 == 0 and len(set(numbers)) < len(numbers)
