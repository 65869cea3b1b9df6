"""Numbers as people type them."""

import math
import re
import unicodedata
from numbers import Real

from ..errors import InputError, quoted

_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-") | {"\u2044": "/"})
_THIN_THOUSANDS = re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_THOUSANDS = re.compile(r"(?<=\d) (?=\d{3}(?!\d))")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)+(\.\d*)?(e[-+]?\d+)?")


def tidy(text: str) -> str:
    """Pasted minus signs, odd spaces and the infinity sign, as ASCII."""
    if any(unicodedata.decomposition(each).startswith(("<super>", "<sub>")) for each in text):
        raise InputError(f"{quoted(text)} has a raised or lowered digit; write a power of ten as 1e6")
    text = re.sub(r"(?<=\d)(?=[\u00bc-\u00be\u2150-\u215e])", " ", text)  # 1½ is not 11/2
    return unicodedata.normalize("NFKC", text).translate(_DASHES).replace("∞", "inf").strip().lower()


def parse_number(value: object) -> float:
    """0.5, 1e6, 22/30 or inf. Never NaN."""
    number = math.nan
    try:
        if isinstance(value, str):
            number = _from_text(value)
        elif isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        pass
    if math.isnan(number):
        raise InputError(f"{quoted(value)} is not a number; write one like 0.25, 1e6, 22/30 or inf")
    return number + 0.0


def _from_text(value: str) -> float:
    text = tidy(_THIN_THOUSANDS.sub("", value))
    if _THOUSANDS.search(text) and not re.search(r"\d 0\d\d", text):  # no number in a list begins 0, then a digit
        raise InputError(f"the spaces in {quoted(value)} are ambiguous; leave them out, or put commas between values")
    text = re.sub(r"\s*([-+/])\s*", r"\1", _THOUSANDS.sub("", text))
    if _DECIMAL_COMMA.fullmatch(text):
        raise InputError(f"the comma in {quoted(value)} is ambiguous; use a decimal point, and no thousands mark")
    top, slash, bottom = text.partition("/")
    return float(top) / float(bottom) if slash else float(top)


def format_number(number: float) -> str:
    """The shortest text that reads back as the same number."""
    number = float(number)
    return str(int(number)) if number.is_integer() and abs(number) < 1e15 else repr(number)
