"""This module stores in a PNG, SVG or PDF file the experiments that it was drawn from, and reads them back.

The text is TOML. For a picture of one experiment, it is that experiment's file. For several, it has their texts, the
letters of their panels, and how they are arranged. A PNG has it in a text chunk called "preyscope", an SVG in its
description, and a PDF in its keywords. A picture may come from someone else, so like a saved run it leads to no other
file and runs no code.
"""

import base64
import binascii
import contextlib
import html
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import tomli_w

from ...engine import Experiment, InputError
from ...engine.errors import PreyscopeWarning, within
from ...engine.experiment import View, entries, loads
from ...engine.parameters import Parameter
from ...engine.storage.export import experiment_text
from ...engine.support import limits
from ...engine.support.textfile import check_format, decode, parse_toml
from ...engine.support.version import NUMERICS

FORMAT = 1
SUFFIXES = (".png", ".svg", ".pdf")
SHEET_KEYS = ("title", "size")  # Among several figures, these entries of a view belong to the whole sheet.
COLUMNS = Parameter("columns", "", 1, 1, 26, whole=True)
_KEY = "preyscope"
_PNG_START = b"\x89PNG\r\n\x1a\n"
_PDF_KEYWORDS = re.compile(_KEY.encode() + rb":([A-Za-z0-9+/=]+)")
_SIGNS = re.compile(rb"(?:tE|iT|zT)Xtpreyscope\0|preyscope:[A-Za-z0-9+/]{20}|<dc:description>\s*format = ")
_GLANCE_BYTES = 262_144
_SVG_DESCRIPTION = re.compile(rb"<dc:description>\s*(format = [^<]*)</dc:description>")


@dataclass(frozen=True)
class Arrangement:
    """An arrangement says how several figures share a sheet. What it leaves open is chosen from the figures."""

    columns: int | None = None
    difference: bool = False  # If this is true, two figures are followed by the second less the first.
    view: View = field(default_factory=View)  # This has the title and the size of the whole sheet.


@dataclass(frozen=True)
class Contents:
    """These are the experiments in a picture, with the letters of each one's panels."""

    experiments: Sequence[Experiment]
    letters: Sequence[str] = ("",)
    arrangement: Arrangement = field(default_factory=Arrangement)


def metadata(contents: Contents, kind: str) -> dict[str, str | None]:
    """Return the metadata that has matplotlib store the contents in a file. It has no date, so the bytes repeat."""
    texts = [experiment_text(experiment, NUMERICS) for experiment in contents.experiments]
    text, arrangement = texts[0], contents.arrangement
    if len(texts) > 1 or arrangement.columns:
        options = {key: value for key in ("columns", "difference") if (value := getattr(arrangement, key))}
        panels = [{"letters": letters, "experiment": each} for letters, each in zip(contents.letters, texts)]
        document = {"format": FORMAT, **options, "view": arrangement.view.document(), "panels": panels}
        text = tomli_w.dumps(document, multiline_strings=True)
    if kind == "pdf":
        return {"Keywords": f"{_KEY}:{base64.b64encode(text.encode()).decode()}", "CreationDate": None}
    return {_KEY: text} if kind == "png" else {"Description": text, "Date": None}


def is_picture(path: Path) -> bool:
    """Return whether a file is a picture, by its name or else by its first bytes."""
    if path.suffix.lower() in SUFFIXES or not path.is_file():
        return path.suffix.lower() in SUFFIXES
    try:
        with path.open("rb") as file:
            return file.read(8).startswith((_PNG_START, b"%PDF-", b"<?xml"))
    except OSError:
        return False


def seems_ours(path: Path) -> bool:
    """Return whether a picture seems to carry an experiment, from a glance at the two ends of its file."""
    with path.open("rb") as file:
        start = file.read(_GLANCE_BYTES)
        file.seek(max(0, path.stat().st_size - _GLANCE_BYTES))
        return bool(_SIGNS.search(start + file.read()))


def read_picture(path: Path) -> Contents:
    """Return the experiments in a picture that preyscope wrote. Warn if other arithmetic computed it."""
    with within(path):
        document = parse_toml(text := _stored_text(path))
        if "panels" not in document:
            return Contents([carried_experiment(text, path)])
        check_format(document.get("format", FORMAT), FORMAT)
        document = entries.table(document, ("format", "columns", "difference", "view", "panels"))
        if not (isinstance(document["panels"], list) and document["panels"]):
            raise InputError("its list of panels is damaged; export the picture again")
        panels = [entries.table(panel, ("letters", "experiment")) for panel in document["panels"]]
        columns = int(COLUMNS.parse(document["columns"])) if "columns" in document else None
        return Contents(
            [carried_experiment(str(panel.get("experiment", "")), path) for panel in panels],
            [entries.text(panel.get("letters", "")) for panel in panels],
            Arrangement(columns, entries.flag(document.get("difference")), View.parse(document.get("view"), (), ())),
        )


def carried_experiment(text: str, path: Path) -> Experiment:
    """Return the experiment in a text that the file at `path` carries. It may read no other file."""
    if (numerics := parse_toml(text).get("numerics", NUMERICS)) != NUMERICS:
        made = f"{path} was computed under numerics {numerics}, and this preyscope has {NUMERICS}"
        warnings.warn(f"{made}: chaotic cells, and verdicts on them, may differ", PreyscopeWarning, stacklevel=2)
    return loads(text, None)


def _stored_text(path: Path) -> str:
    """Return the text in a picture's metadata, whatever the file's name says that its format is."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    text = ""
    if data.startswith(_PNG_START):
        text = _png_text(data)
    elif b"%PDF-" in data[:1024] and (match := _PDF_KEYWORDS.search(data)):
        with contextlib.suppress(binascii.Error):
            text = decode(base64.b64decode(match[1]))
    elif b"%PDF-" not in data[:1024] and (match := _SVG_DESCRIPTION.search(decode(data).encode())):
        text = html.unescape(match[1].decode())
    if not text:
        cause = "this picture carries no experiment, so it is damaged or was last saved by another program"
        raise InputError(f"{cause}; use the original, or the .toml file beside a CSV of the same run")
    return text


def _png_text(data: bytes) -> str:
    """Return the text of our chunk in a PNG, or "". Its pixels are not decoded."""
    from PIL import PngImagePlugin  # This is imported here, so that commands that read no picture start sooner.

    with contextlib.suppress(OSError, SyntaxError, ValueError):
        return str(PngImagePlugin.PngImageFile(io.BytesIO(data)).info.get(_KEY, ""))
    return ""
