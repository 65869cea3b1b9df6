"""This module writes numbers, durations and sizes as short text for people to read."""

import math

_WHOLE_NUMBERS_BELOW = 1e5  # A smaller whole number is written in full, whatever digits were asked for.
# Each unit has the seconds below which it is used, its length in seconds, and its name.
_TIME_UNITS = ((90, 1, "s"), (5400, 60, "min"), (172_800, 3600, "h"))
_SECONDS_IN_A_DAY = 86_400


def short(number: float, digits: int = 4) -> str:
    """Return a number to `digits` significant digits, with a compact exponent as in "1e-6". NaN becomes "-"."""
    if math.isnan(number):
        return "-"
    if math.isfinite(number) and number == round(number) and abs(number) < _WHOLE_NUMBERS_BELOW:
        return str(round(number))
    return f"{number:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def exact(value: float | str) -> str:
    """Return a short text that reads back as exactly the same value. A string is returned as it is.

    This is for values that may be parsed again, as in an editable field or a command line that repeats a run.
    """
    if isinstance(value, str):
        return value
    spellings = [short(value, digits) for digits in (17, 16, 15, 12, 9, 6, 3, 1)]
    return min((text for text in spellings if float(text) == value), key=len)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 run" or "2,500 runs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it, as in "4.2 s", "35 min" or "3 days"."""
    for limit, unit, name in _TIME_UNITS:
        if seconds < limit:
            return f"{seconds / unit:.1f} {name}" if seconds / unit < 10 else f"{seconds / unit:.0f} {name}"
    return f"{seconds / _SECONDS_IN_A_DAY:,.0f} days"


def size(count: float) -> str:
    """Return a count of bytes in decimal units, as in "12 kB" or "1.5 GB"."""
    for unit in ("B", "kB", "MB"):
        if count < 1000:
            return f"{count:.0f} {unit}"
        count /= 1000
    return f"{count:.1f} GB"
