"""The value one key press away."""

import math
import sys

from ....engine.parameters import Parameter, Value

_FACTORS = {"warmup": 2, "transient": 2, "steps": 2, "replicates": 2, "threshold": 10}


def nudged(parameter: Parameter, value: Value, direction: int, offered: tuple[Value, ...], fine: bool) -> Value:
    """Return the next of the values on offer, or else take a small step. A value of auto becomes a number."""
    if parameter.choices or (offered and not fine):
        return _next_option(parameter.choices or offered, value, direction)
    low, high = _usual_range(parameter)
    if isinstance(value, str):
        return low if parameter.span else min(max(high, parameter.low), parameter.high)
    if math.isinf(value):
        return value if direction > 0 else high
    if parameter.name in _FACTORS and not fine:
        moved = value * _FACTORS[parameter.name] ** direction
        if value == 0 and direction > 0:
            moved = float(parameter.default) or 1
        moved = round(moved) if parameter.whole else float(f"{moved:.12g}")
    else:
        width = min(max(high - low, sys.float_info.min), sys.float_info.max)
        power = math.floor(math.log10(width / 20))
        step = 1 if parameter.whole else 10.0 ** (power - 1 if fine else power)
        moved = round(value + direction * step, max(12, 3 - power))
    return min(max(moved, parameter.low), parameter.high)


def _usual_range(parameter: Parameter) -> tuple[float, float]:
    """Return the range that sets the size of a step. It is the span, or else it runs from 0 to the default's size."""
    if parameter.span and parameter.span[0] != parameter.span[1]:
        return min(parameter.span), max(parameter.span)
    size = 0 if isinstance(parameter.default, str) else abs(parameter.default)
    return 0, size if 0 < size < math.inf else 1


def _next_option(options: tuple[Value, ...], value: Value, direction: int) -> Value:
    if value in options:
        return options[(options.index(value) + direction) % len(options)]
    if isinstance(value, str):
        return options[0]
    beyond = [x for x in options if not isinstance(x, str) and (x - value) * direction > 0]
    return min(beyond, key=lambda x: x * direction, default=value)
