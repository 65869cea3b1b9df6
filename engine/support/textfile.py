"""The one place that reads users' files, however their editor saved them."""

import codecs
import contextlib
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError, quoted
from . import limits
from .numbers import parse_number

PACKED = "base64:"  # before the numbers of a large table
_PACKED = re.compile(PACKED + "[A-Za-z0-9+/=]+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPESET = str.maketrans({"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\u00a0": " ", "\u2212": "-"})
# A list such as [0,5, 1,5]; a key in Greek, or with brackets; and a value such as 22/30, with the rest of its line.
_DECIMAL_COMMAS = re.compile(r"^[^#=\n]{1,80}= *(\[(?=[\d, ]*\d,\d)(?=[\d,]*, )[\d, ]+\])", re.MULTILINE)
_BARE_KEY = re.compile(r"^(\s*)(\w*[^\W\x00-\x7f]\w*|\w+ ?[\[(][\w, ]*[\])])(?=\s*=)", re.MULTILINE)
_BARE_VALUE = re.compile(r"""^(\s*[^=#\[\n]+=\s*)([^"'\[\]{}#\n]*[^"'\[\]{}#\s])(\s*(?:#.*)?)$""")
_COMMENT_OR_STRING = re.compile(
    r"#[^\n]*"
    r'|"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:\\[^\n]|[^"\\\n])*"?'
    r"|'[^'\n]*'?",
    re.DOTALL,
)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"is over the limit of {limits.FILE_BYTES:,} bytes; is it the right file?")
    return decode(data)


def _encodings(data: bytes) -> list[str]:
    """Those to try, in order."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:  # UTF-16 without a mark
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


def decode(data: bytes) -> str:
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    raise InputError("is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def parse_toml(text: str) -> dict[str, Any]:
    """TOML, forgiving what has only one reading: typeset quotes, `α = ∞`, `c = 22/30`, `N[i] = 1`."""
    packed: list[str] = []

    def set_aside(numbers: re.Match[str]) -> str:  # tomllib would take seconds over them
        packed.append(numbers[0])
        return f"{PACKED}{len(packed) - 1}"

    document = _parsed(_PACKED.sub(set_aside, text))
    return _put_back(document, packed) if packed else document


def _put_back(value: Any, packed: list[str]) -> Any:
    if isinstance(value, dict):
        return {key: _put_back(each, packed) for key, each in value.items()}
    if isinstance(value, list):
        return [_put_back(each, packed) for each in value]
    if isinstance(value, str):
        places = {f"{PACKED}{place}": numbers for place, numbers in enumerate(packed)}
        return _PACKED.sub(lambda mark: places.get(mark[0], mark[0]), value)
    return value


def _parsed(text: str) -> dict[str, Any]:
    if len(text) > limits.TEXT_BYTES:
        raise InputError(f"is over the limit of {limits.TEXT_BYTES:,} bytes; is it the right file?")
    for number, line in _lines_of_keys(text):
        if doubtful := _DECIMAL_COMMAS.search(line):
            cause = f"the commas in {quoted(doubtful[1])} are ambiguous; write it like [0.5, 1.5]"
            raise InputError(cause, f"line {number + 1}")
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(_mended(text))
    except RecursionError:
        complaint = "brackets are nested too deeply"
    except ValueError as error:
        complaint = str(error)
    raise InputError(f'is not valid TOML: {complaint[:200]}; a line reads like name = 0.5 or name = "text"')


def _lines_of_keys(text: str) -> list[tuple[int, str]]:
    """The lines that are no part of a string of several lines, each with its number from 0."""
    inside: set[int] = set()
    number = reached = 0
    for token in _COMMENT_OR_STRING.finditer(text):
        number, reached = number + text.count("\n", reached, token.start()), token.start()
        if breaks := token[0].count("\n"):
            inside.update(range(number, number + breaks + 1))
    return [(number, line) for number, line in enumerate(text.split("\n")) if number not in inside]


def _mended(text: str) -> str:
    lines = text.split("\n")
    for number, line in _lines_of_keys(text):
        if len(line) < 500 and not _is_toml(line):
            line = _BARE_KEY.sub(r'\1"\2"', line.translate(_TYPESET))
            lines[number] = line if _is_toml(line) else _BARE_VALUE.sub(r'\1"\2"\3', line)
    return "\n".join(lines)


def _is_toml(line: str) -> bool:
    try:
        tomllib.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def check_format(version: object, newest: int) -> None:
    number = parse_number(version)
    if number > newest:
        raise InputError(f"format {version} is newer than this preyscope reads ({newest}); upgrade preyscope")
    if number < 1 or number % 1:
        raise InputError(f"there is no format {version}; write format = {newest}")
