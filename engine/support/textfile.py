"""This module reads users' text and TOML files, whatever encoding and line endings their editor used.

It also repairs slips in TOML that can have only one meaning, such as typeset quotes or an unquoted fraction.
"""

import codecs
import contextlib
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError, quoted
from . import limits
from .numbers import parse_number

PACKED = "base64:"  # This prefix marks a large table of numbers that is packed into a TOML string.
_PACKED_TABLE = re.compile(PACKED + "[A-Za-z0-9+/=]+")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPESET_TO_ASCII = str.maketrans(
    {"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\u00a0": " ", "\u2212": "-"}
)
# This matches a list such as [0,5, 1,5], whose commas may be decimal marks.
_DECIMAL_COMMAS = re.compile(r"^[^#=\n]{1,80}= *(\[(?=[\d, ]*\d,\d)(?=[\d,]*, )[\d, ]+\])", re.MULTILINE)
# This matches a key that TOML allows only in quotes: one with a letter beyond ASCII, or with brackets as in N[i].
_BARE_KEY = re.compile(r"^(\s*)(\w*[^\W\x00-\x7f]\w*|\w+ ?[\[(][\w, ]*[\])])(?=\s*=)", re.MULTILINE)
# This splits a line into its key, an unquoted value such as 22/30, and any comment.
_BARE_VALUE = re.compile(r"""^(\s*[^=#\[\n]+=\s*)([^"'\[\]{}#\n]*[^"'\[\]{}#\s])(\s*(?:#.*)?)$""")
# This matches a comment or any of TOML's four kinds of string, even one that is never closed.
_COMMENT_OR_STRING = re.compile(
    r"#[^\n]*"
    r'|"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:\\[^\n]|[^"\\\n])*"?'
    r"|'[^'\n]*'?",
    re.DOTALL,
)
_REPAIR_LENGTH_LIMIT = 500  # Only lines shorter than this are repaired.


def read_text(path: Path) -> str:
    """Return a file's text. Raise `InputError` if it cannot be read, is too large or is not text."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"is over the limit of {limits.FILE_BYTES:,} bytes; is it the right file?")
    return decode(data)


def read_csv_text(path: Path) -> str:
    """Return the text of a CSV file. A spreadsheet's own file is refused, with the fix."""
    if path.name.strip().lower().endswith((".xls", ".xlsx", ".xlsm", ".ods")):
        raise InputError("is a workbook; save the sheet as CSV")
    return read_text(path)


def _encodings(data: bytes) -> list[str]:
    """Return the encodings to try on a file's bytes, in order, judging by how the bytes begin."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [encoding]
    # A zero byte in the first character suggests UTF-16 without a byte order mark.
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


def decode(data: bytes) -> str:
    """Return a file's bytes as text, with Unix line endings and no byte order mark or DOS end-of-file mark."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    raise InputError("is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def parse_toml(text: str) -> dict[str, Any]:
    """Return the document in TOML text, forgiving slips such as typeset quotes, `α = ∞`, `c = 22/30` and `N[i] = 1`."""
    packed: list[str] = []

    def set_aside(numbers: re.Match[str]) -> str:
        """Store a packed table and return a numbered placeholder, as tomllib would take seconds to scan the table."""
        packed.append(numbers[0])
        return f"{PACKED}{len(packed) - 1}"

    document = _parse_leniently(_PACKED_TABLE.sub(set_aside, text))
    return _restore_packed(document, packed) if packed else document


def _restore_packed(value: Any, packed: list[str]) -> Any:
    """Return a parsed TOML value with each placeholder in its strings replaced by the table that was set aside."""
    if isinstance(value, dict):
        return {key: _restore_packed(item, packed) for key, item in value.items()}
    if isinstance(value, list):
        return [_restore_packed(item, packed) for item in value]
    if isinstance(value, str):
        originals = {f"{PACKED}{index}": numbers for index, numbers in enumerate(packed)}
        return _PACKED_TABLE.sub(lambda mark: originals.get(mark[0], mark[0]), value)
    return value


def _parse_leniently(text: str) -> dict[str, Any]:
    """Return the TOML document, repairing the text only if it does not parse as it is.

    Raise `InputError` if it is too long, has a list that may use decimal commas, or is still invalid after repair.
    """
    if len(text) > limits.TEXT_BYTES:
        raise InputError(f"is over the limit of {limits.TEXT_BYTES:,} bytes; is it the right file?")
    for number, line in _lines_outside_strings(text):
        if ambiguous := _DECIMAL_COMMAS.search(line):
            cause = f"the commas in {quoted(ambiguous[1])} are ambiguous; write it like [0.5, 1.5]"
            raise InputError(cause, f"line {number + 1}")
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(_repaired(text))
    except RecursionError:
        complaint = "brackets are nested too deeply"
    except ValueError as error:
        complaint = str(error)
    raise InputError(f'is not valid TOML: {complaint[:200]}; a line reads like name = 0.5 or name = "text"')


def _lines_outside_strings(text: str) -> list[tuple[int, str]]:
    """Return the number, from 0, and the text of each line that holds no part of a multi-line string."""
    in_strings: set[int] = set()
    number = position = 0
    for token in _COMMENT_OR_STRING.finditer(text):
        number += text.count("\n", position, token.start())
        position = token.start()
        if breaks := token[0].count("\n"):
            in_strings.update(range(number, number + breaks + 1))
    return [(number, line) for number, line in enumerate(text.split("\n")) if number not in in_strings]


def _repaired(text: str) -> str:
    """Return the text with its invalid lines repaired where possible.

    Typeset characters become ASCII and the key is quoted if it needs to be. If that is not enough, the value is quoted
    too.
    """
    lines = text.split("\n")
    for number, line in _lines_outside_strings(text):
        if len(line) < _REPAIR_LENGTH_LIMIT and not _is_toml(line):
            line = _BARE_KEY.sub(r'\1"\2"', line.translate(_TYPESET_TO_ASCII))
            lines[number] = line if _is_toml(line) else _BARE_VALUE.sub(r'\1"\2"\3', line)
    return "\n".join(lines)


def _is_toml(line: str) -> bool:
    """Return whether a line is valid TOML on its own."""
    try:
        tomllib.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def check_format(version: object, newest: int) -> None:
    """Raise `InputError` unless a file's format version is a whole number from 1 to `newest`.

    Experiment files, model files, settings and saved runs each state their format, so that a file from a later release
    is refused and not misread.
    """
    number = parse_number(version)
    if number > newest:
        raise InputError(f"format {version} is newer than this preyscope reads ({newest}); upgrade preyscope")
    if number < 1 or number % 1:
        raise InputError(f"there is no format {version}; write format = {newest}")
