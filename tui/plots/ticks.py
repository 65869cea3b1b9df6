"""Round numbers along an axis."""

import math

from ..wording import short
from .figure import Scale


def ticks(scale: Scale, most: int) -> list[tuple[float, str]]:
    """From two to about `most` places, with labels long enough to differ."""
    if scale.names:
        stride = math.ceil(len(scale.names) / max(1, most))
        return [(float(place), name) for place, name in enumerate(scale.names)][::stride]
    rough = (scale.high - scale.low) / max(1, most)
    power = 10.0 ** math.floor(math.log10(rough))
    places: list[float] = []
    for step in (power * factor for factor in (10, 5, 2, 1, 0.5, 0.2)):
        if len(places) >= 2 and step < rough:
            break
        places = [k * step for k in range(math.ceil(scale.low / step), math.floor(scale.high / step) + 1)]
    digits = max(1, math.ceil(math.log10(max(abs(scale.low), abs(scale.high)) / power)) + 1)
    return [(place, _label(place, digits)) for place in places]


def _label(place: float, digits: int) -> str:
    if abs(place) < 1e6:  # written out, with no power of ten
        digits = max(digits, 6)
    return short(float(f"{place:.15g}"), min(15, digits))
