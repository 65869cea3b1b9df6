"""This module chooses round numbers at which to put the ticks of an axis, and writes their labels.

A `Scale` describes the axis, which runs from `low` to `high`. If it has `names`, they label the positions 0, 1, 2 and
so on. If it is `whole`, only whole numbers get ticks.
"""

import math

from ..text.formats import short
from .figure import Scale


def ticks(scale: Scale, max_count: int) -> list[tuple[float, str]]:
    """Return from two to about `max_count` ticks, as values and labels. The labels have enough digits to differ."""
    if scale.names:
        stride = math.ceil(len(scale.names) / max(1, max_count))
        return [(float(index), name) for index, name in enumerate(scale.names)][::stride]
    if scale.log and len(values := _logarithmic_ticks(scale, max(2, max_count))) >= 2:
        return [
            (value, _decimal_label(value, 1) if 1e-3 <= value < 1e4 else _scientific_label(value)) for value in values
        ]
    ideal_step = (scale.high - scale.low) / max(1, max_count)
    power = 10.0 ** math.floor(math.log10(ideal_step))
    # Round steps are tried from coarse to fine, until there are two ticks and a finer step would give too many.
    values = []
    for step in (power * factor for factor in (10, 5, 2, 1, 0.5, 0.2)):
        if len(values) >= 2 and step < ideal_step:
            break
        values = [k * step for k in range(math.ceil(scale.low / step), math.floor(scale.high / step) + 1)]
    values = [value for value in values if (value > 0 or not scale.log) and (value % 1 == 0 or not scale.whole)]
    digits = max(1, math.ceil(math.log10(max(abs(scale.low), abs(scale.high)) / power)) + 1)
    return [(value, _decimal_label(value, digits)) for value in values]


def _logarithmic_ticks(scale: Scale, max_count: int) -> list[float]:
    """Return the values of a logarithmic scale's ticks, in the densest pattern that has at most `max_count`.

    The patterns are 1, 2 and 5 in each decade, then 1 and 3, and then one tick in every so many decades. A denser
    pattern is kept if the next would leave fewer than two ticks.
    """
    decades = range(math.floor(math.log10(scale.low)), math.ceil(math.log10(scale.high)) + 1)
    patterns = [((1, 2, 5), 1), ((1, 3), 1), *(((1,), stride) for stride in (1, 2, 3, 4, 5, 10, 20, 50, 100, 200))]
    values: list[float] = []
    for digits, stride in patterns:
        candidates = (float(f"{digit}e{power}") for power in decades if power % stride == 0 for digit in digits)
        in_range = [candidate for candidate in candidates if scale.low <= candidate <= scale.high]
        if values and (len(values) <= max_count or len(in_range) < 2):
            break
        values = in_range
    return values


def _scientific_label(value: float) -> str:
    """Return the value to one digit with a short exponent, such as "2e-5"."""
    digit, _, power = f"{value:.0e}".partition("e")
    return f"{digit}e{int(power)}"


def _decimal_label(value: float, digits: int) -> str:
    """Return a tick's label, with at least `digits` significant digits where it needs them, up to 15."""
    if abs(value) < 1e6:  # With six digits, such a number needs no positive power of ten.
        digits = max(digits, 6)
    # Rounding to 15 digits removes the error that a multiple of the step picks up, as in 3 * 0.1.
    return short(float(f"{value:.15g}"), min(15, digits))
