"""This module puts ticks on one of matplotlib's axes, so that their labels never touch and need no offset.

The ticks are chosen each time that the figure is drawn, from the axis's range and length at that moment. So they stay
right if the user resizes the figure or sets other limits. A `Scale` says whether the axis is logarithmic, whole or
named.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import ticker

from ..figure import Scale
from ..ticks import ticks
from .wording import text_width

_USUAL_SPACING = 4  # Ticks are about this many font sizes apart, unless that would give fewer than the next number.
_FEWEST_TRIED = 8
_MOST_TICKS = 10
_GAP = 0.9  # Labels are at least this many font sizes apart.
_PLAIN_NUMBERS = 1e-3, 1e6  # Numbers are written out if the largest on the axis lies between these.


def number_labels(values: Sequence[float], log: bool = False) -> list[str]:
    """Return a label for each number, with as many digits as tell them apart and the same decimals for all."""
    if not len(values):
        return []
    largest, least = max(map(abs, values)), min(map(abs, values))
    if log and _PLAIN_NUMBERS[0] <= least <= largest < 1e4:
        return [f"{value:.12g}" for value in values]
    if largest and (log or not _PLAIN_NUMBERS[0] <= largest < _PLAIN_NUMBERS[1]):
        return [_scientific(value) for value in values]
    error = 1e-3 * np.diff(sorted(values)).min() if len(values) > 1 else 1e-14 * largest
    decimals = next((n for n in range(16) if all(abs(round(value, n) - value) <= error for value in values)), 16)
    return [f"{round(value, decimals) + 0:.{decimals}f}".replace("-", "−") for value in values]


def _scientific(value: float) -> str:
    """Return a number as a multiple of a power of ten, in mathtext."""
    if not value:
        return "0"
    digits, _, power = f"{value:.12e}".partition("e")
    factor = digits.rstrip("0").rstrip(".")
    return f"$10^{{{int(power)}}}$" if factor == "1" else rf"${factor}{{\times}}10^{{{int(power)}}}$"


class _Labels(ticker.Formatter):
    """This formatter labels the ticks together, since the digits that each needs depend on its neighbours."""

    def __init__(self, scale: Scale) -> None:
        self._scale = scale

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Any) -> list[str]:
        if names := self._scale.names:
            return [names[round(value)] if 0 <= round(value) < len(names) else "" for value in values]
        return number_labels(list(values), self._scale.log)


class _Positions(ticker.Locator):
    """This locator gives as many round numbers as have room for their labels."""

    def __init__(self, scale: Scale, size: float, is_across: bool, is_diverging: bool) -> None:
        self._scale, self._size, self._is_across, self._is_diverging = scale, size, is_across, is_diverging

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(map(float, axis.get_view_interval()))
        scale, box = replace(self._scale, low=low, high=high), axis.axes.bbox
        length = (box.width if axis.axis_name == "x" else box.height) * 72 / axis.figure.dpi
        most = len(scale.names) or min(_MOST_TICKS, max(_FEWEST_TRIED, int(length / self._size / _USUAL_SPACING)))
        values: list[float] = []
        # Names are thinned by a whole stride, and there may be thousands of them.
        counts = {math.ceil(most / stride) for stride in range(1, most + 1)} if scale.names else range(1, most + 1)
        for count in sorted(counts, reverse=True):
            values = self._round_values(scale, count)
            if self._have_room(values, axis, length):
                return values
        return values[-1:]

    def _round_values(self, scale: Scale, count: int) -> list[float]:
        """Return about `count` round values. Each half of a diverging colour bar has a scale and ticks of its own."""
        if not self._is_diverging:
            return [value for value, _ in ticks(scale, count)]
        halves = (Scale("", scale.low, 0), Scale("", 0, scale.high))
        return sorted({value for half in halves for value, _ in ticks(half, max(1, count // 2))})

    def _have_room(self, values: list[float], axis: Any, length: float) -> bool:
        """Return whether the labels of these ticks would stand clear of each other."""
        scaled, (first, last) = (
            axis.get_transform().transform(np.array(x)) for x in (values, axis.get_view_interval())
        )
        gaps = np.abs(np.diff(scaled) / (last - first)) * length
        if not self._is_across:
            return bool((gaps >= (1.3 if self._scale.names or len(values) < 3 else 2) * self._size).all())
        widths = np.array([text_width(label, self._size) for label in _Labels(self._scale).format_ticks(values)])
        return bool((gaps >= (widths[1:] + widths[:-1]) / 2 + _GAP * self._size).all())


def set_ticks(axis: Any, scale: Scale, size: float, room: float = math.inf, is_diverging: bool = False) -> None:
    """Give an axis its ticks, for labels of this font size. Words that are too wide for `room` points are turned."""
    is_across = axis.axis_name == "x"
    words = [name for name in scale.names if name[:1].isalpha()]
    if is_across and len(words) > 1 and len(scale.names) * (max(text_width(x, size) for x in words) + size) > room:
        is_across = False
    axis.set_tick_params(labelrotation=90 if axis.axis_name == "x" and not is_across else 0)
    axis.set_major_locator(_Positions(scale, size, is_across, is_diverging))
    axis.set_major_formatter(_Labels(scale))
    axis.set_minor_formatter(ticker.NullFormatter())
    axis.set_tick_params(labelsize=size)
