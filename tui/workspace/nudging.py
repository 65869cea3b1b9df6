"""The value one key press away."""

import math

from ...engine.parameters import Parameter, Value

_FACTORS = {"warmup": 2, "transient": 2, "steps": 2, "replicates": 2, "threshold": 10}


def nudged(parameter: Parameter, value: Value, direction: int, offered: tuple[Value, ...], fine: bool) -> Value:
    """The next of the values on offer, or else a small step."""
    if parameter.choices or (offered and not fine):
        return _next_option(parameter.choices or offered, value, direction)
    low, high = parameter.span or (0, abs(float(parameter.default)) or 1)
    if isinstance(value, str):
        return low
    if math.isinf(value):
        return value if direction > 0 else high
    if parameter.name in _FACTORS and not fine:
        moved = value * _FACTORS[parameter.name] ** direction
        if value == 0 and direction > 0:
            moved = float(parameter.default) or 1
        moved = round(moved) if parameter.whole else float(f"{moved:.12g}")
    else:
        power = math.floor(math.log10((high - low) / 20))
        step = 1 if parameter.whole else 10.0 ** (power - 1 if fine else power)
        moved = round(value + direction * step, 12)
    return min(max(moved, parameter.low), parameter.high)


def _next_option(options: tuple[Value, ...], value: Value, direction: int) -> Value:
    if value in options:
        return options[(options.index(value) + direction) % len(options)]
    if isinstance(value, str):
        return options[0]
    beyond = [x for x in options if not isinstance(x, str) and (x - value) * direction > 0]
    return min(beyond, key=lambda x: x * direction, default=value)
