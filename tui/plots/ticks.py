"""Round numbers along an axis."""

import math

from ..text.formats import short
from .figure import Scale


def ticks(scale: Scale, most: int) -> list[tuple[float, str]]:
    """From two to about `most` places, with labels long enough to differ."""
    if scale.names:
        stride = math.ceil(len(scale.names) / max(1, most))
        return [(float(place), name) for place, name in enumerate(scale.names)][::stride]
    if scale.log and len(places := _round_logarithms(scale, max(2, most))) >= 2:
        return [(place, _label(place, 1) if 1e-3 <= place < 1e4 else _power(place)) for place in places]
    rough = (scale.high - scale.low) / max(1, most)
    power = 10.0 ** math.floor(math.log10(rough))
    places = []
    for step in (power * factor for factor in (10, 5, 2, 1, 0.5, 0.2)):
        if len(places) >= 2 and step < rough:
            break
        places = [k * step for k in range(math.ceil(scale.low / step), math.floor(scale.high / step) + 1)]
    places = [place for place in places if (place > 0 or not scale.log) and (place % 1 == 0 or not scale.whole)]
    digits = max(1, math.ceil(math.log10(max(abs(scale.low), abs(scale.high)) / power)) + 1)
    return [(place, _label(place, digits)) for place in places]


def _round_logarithms(scale: Scale, most: int) -> list[float]:
    """1, 2 and 5 in each decade if there is room, else 1 and 3, else every so many decades."""
    decades = range(math.floor(math.log10(scale.low)), math.ceil(math.log10(scale.high)) + 1)
    patterns = [((1, 2, 5), 1), ((1, 3), 1), *(((1,), stride) for stride in (1, 2, 3, 4, 5, 10, 20, 50, 100, 200))]
    places: list[float] = []
    for digits, stride in patterns:
        marks = (float(f"{digit}e{power}") for power in decades if power % stride == 0 for digit in digits)
        fewer = [mark for mark in marks if scale.low <= mark <= scale.high]
        if places and (len(places) <= most or len(fewer) < 2):
            break
        places = fewer
    return places


def _power(place: float) -> str:
    digit, _, power = f"{place:.0e}".partition("e")
    return f"{digit}e{int(power)}"


def _label(place: float, digits: int) -> str:
    if abs(place) < 1e6:  # written out, with no power of ten
        digits = max(digits, 6)
    return short(float(f"{place:.15g}"), min(15, digits))
