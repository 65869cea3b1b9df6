"""Numbers and times, for people."""

import math


def short(number: float, digits: int = 4) -> str:
    if math.isnan(number):
        return "-"
    if math.isfinite(number) and number == round(number) and abs(number) < 1e5:
        return str(round(number))
    return f"{number:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def exact(value: float | str) -> str:
    """The shortest text that reads back as the same value."""
    if isinstance(value, str):
        return value
    spellings = [short(value, digits) for digits in (17, 16, 15, 12, 9, 6, 3, 1)]
    return min((text for text in spellings if float(text) == value), key=len)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def duration(seconds: float) -> str:
    for limit, unit, name in ((90, 1, "s"), (5400, 60, "min"), (172_800, 3600, "h")):
        if seconds < limit:
            return f"{seconds / unit:.1f} {name}" if seconds / unit < 10 else f"{seconds / unit:.0f} {name}"
    return f"{seconds / 86_400:,.0f} days"


def size(count: float) -> str:
    for unit in ("B", "kB", "MB"):
        if count < 1000:
            return f"{count:.0f} {unit}"
        count /= 1000
    return f"{count:.1f} GB"
