"""The look that the user has chosen, and the file that remembers it."""

import contextlib
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import tomli_w

from ...engine.errors import InputError, PreyscopeWarning, lookup, quoted, within
from ...engine.experiment.entries import member
from ...engine.storage.atomic import replacing
from ...engine.support.folders import config_folder
from ...engine.support.textfile import check_format, parse_toml, read_text
from ..terminal.look import PIXELS, Colours, Glyphs, Look, Theme

FORMAT = 1
_SWITCH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Choices:
    """What is None has not been chosen, and is left to detection."""

    glyphs: Glyphs | None = None
    pixels: bool | None = None
    colours: Colours | None = None
    theme: Theme | None = None
    low_bandwidth: bool | None = None

    @classmethod
    def parse(cls, key: str, value: object) -> "Choices":
        """One option, or one line of the file. To name a kind of characters is to do without pixels."""
        match key := lookup(key.replace("colors", "colours").replace("-", "_"), _KEYS, "key"):
            case "glyphs":
                name = lookup(value, [PIXELS, *map(str, Glyphs)], "glyphs")
                return cls(pixels=True) if name == PIXELS else cls(Glyphs(name), pixels=False)
            case "colours":
                return cls(colours=member(str(value), Colours, "colours"))
            case "theme":
                return cls(theme=member(value, Theme, "theme"))
        if (switch := _SWITCH.get(str(value).strip().lower())) is None:
            raise InputError(f"{quoted(value)} is not true or false")
        return replace(cls(), **{key: switch})

    @property
    def chosen(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}

    def over(self, others: "Choices") -> "Choices":
        return replace(others, **self.chosen)

    def applied_to(self, detected: Look) -> Look:
        """`detected` has the graphics that the terminal offers."""
        look = replace(detected, **{key: value for key, value in self.chosen.items() if key != "pixels"})
        if look.graphics and look.colours is not Colours.NONE and not self.colours:
            look = replace(look, colours=Colours.TRUE)  # whatever its TERM says
        by_default = look.graphics and look.graphics.by_default and not look.low_bandwidth
        wanted = by_default if self.pixels is None else self.pixels
        return look if wanted and look.colours in (Colours.TRUE, Colours.EIGHT_BIT) else replace(look, graphics=None)


_KEYS = [each.name for each in fields(Choices)]


def settings_path() -> Path:
    return config_folder() / "settings.toml"


def remembered() -> Choices:
    """Whatever cannot be read costs a warning, and the rest is used."""
    choices, mistakes = _read()
    for mistake in mistakes:
        warnings.warn(f"{mistake} (so it is ignored)", PreyscopeWarning, stacklevel=2)
    return choices


def remember(choices: Choices) -> None:
    """Over what the file has. One with mistakes is kept beside it."""
    path = settings_path()
    before, mistakes = _read()
    if mistakes and path.is_file():
        with contextlib.suppress(OSError):
            path.with_suffix(".toml.old").write_bytes(path.read_bytes())
    plain = {key: x if isinstance(x, bool) else str(x) for key, x in choices.over(before).chosen.items()}
    with replacing(path, make_folder=True) as file:
        tomli_w.dump({"format": FORMAT, **plain}, file)


def _read() -> tuple[Choices, list[InputError]]:
    path, choices, mistakes = settings_path(), Choices(), []
    try:
        with within(path):
            document = _document(path)
    except InputError as error:
        return choices, [error]
    for key in sorted(document, key=lambda key: key == PIXELS):  # it has the last word over `glyphs`
        try:
            with within(path), within(key):
                choices = Choices.parse(key, document[key]).over(choices)
        except InputError as error:
            mistakes.append(error)
    return choices, mistakes


def _document(path: Path) -> Mapping[str, Any]:
    text = read_text(path) if os.path.exists(path) else ""
    document = {key.strip().lower(): value for key, value in parse_toml(text).items()}
    check_format(document.pop("format", FORMAT), FORMAT)
    return document
