"""This module holds the user's choices of how to draw in the terminal, and the file that remembers them.

`Choices` has only what the user has set, by an option, in the app or in settings.toml. Applying them to what was
detected about the terminal gives a `Look`, which is the complete set of drawing settings.
"""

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

FORMAT = 1  # This is the version of the settings file's format.
_BOOLEAN_WORDS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


@dataclass(frozen=True)
class Choices:
    """These are the drawing settings that the user has chosen. A field that is None is left to detection."""

    glyphs: Glyphs | None = None
    pixels: bool | None = None
    colours: Colours | None = None
    theme: Theme | None = None
    low_bandwidth: bool | None = None

    @classmethod
    def parse(cls, key: str, value: object) -> "Choices":
        """Return the choice made by one option, or by one line of the settings file.

        The key "glyphs" decides `pixels` too: the value "pixels" turns them on, and any kind of characters turns them
        off.
        """
        match key := lookup(key.replace("colors", "colours").replace("-", "_"), _KEYS, "key"):
            case "glyphs":
                name = lookup(value, [PIXELS, *map(str, Glyphs)], "glyphs")
                return cls(pixels=True) if name == PIXELS else cls(Glyphs(name), pixels=False)
            case "colours":
                return cls(colours=member(str(value), Colours, "colours"))
            case "theme":
                return cls(theme=member(value, Theme, "theme"))
        if (switch := _BOOLEAN_WORDS.get(str(value).strip().lower())) is None:
            raise InputError(f"{quoted(value)} is not true or false")
        return replace(cls(), **{key: switch})

    @property
    def chosen(self) -> dict[str, Any]:
        """These are the fields that have been set, by name."""
        return {key: value for key, value in vars(self).items() if value is not None}

    def over(self, others: "Choices") -> "Choices":
        """Return these choices, with any that are unset taken from `others`."""
        return replace(others, **self.chosen)

    def applied_to(self, detected: Look) -> Look:
        """Return the look that results from applying these choices to what was `detected` about the terminal.

        `detected.graphics` says how the terminal takes images, if it does. The result keeps that only if there are at
        least 256 colours and pixels are wanted. Unless the user has said, they are wanted where they are known to work
        well and the link is not slow.
        """
        look = replace(detected, **{key: value for key, value in self.chosen.items() if key != "pixels"})
        if look.graphics and look.colours is not Colours.NONE and not self.colours:
            # A terminal that takes images is assumed to have 24-bit colour, whatever its TERM says.
            look = replace(look, colours=Colours.TRUE)
        by_default = look.graphics and look.graphics.by_default and not look.low_bandwidth
        wanted = by_default if self.pixels is None else self.pixels
        return look if wanted and look.colours in (Colours.TRUE, Colours.EIGHT_BIT) else replace(look, graphics=None)


_KEYS = [field.name for field in fields(Choices)]


def settings_path() -> Path:
    return config_folder() / "settings.toml"


def remembered() -> Choices:
    """Return the choices in the settings file. Whatever cannot be read gives a warning, and the rest is used."""
    choices, mistakes = _read_settings()
    for mistake in mistakes:
        warnings.warn(f"{mistake} (so it is ignored)", PreyscopeWarning, stacklevel=2)
    return choices


def remember(choices: Choices) -> None:
    """Save choices in the settings file, over those that it has.

    Rewriting the file drops its mistakes, so a file that has any is first copied to settings.toml.old.
    """
    path = settings_path()
    before, mistakes = _read_settings()
    if mistakes and path.is_file():
        with contextlib.suppress(OSError):
            path.with_suffix(".toml.old").write_bytes(path.read_bytes())
    merged = choices.over(before).chosen
    plain = {key: value if isinstance(value, bool) else str(value) for key, value in merged.items()}
    with replacing(path, make_folder=True) as file:
        tomli_w.dump({"format": FORMAT, **plain}, file)


def _read_settings() -> tuple[Choices, list[InputError]]:
    """Return the valid choices in the settings file, and an error for each part that could not be read."""
    path, choices, mistakes = settings_path(), Choices(), []
    try:
        with within(path):
            document = _read_document(path)
    except InputError as error:
        return choices, [error]
    # The key `pixels` is read last, so that it overrides what `glyphs` implies.
    for key in sorted(document, key=lambda key: key == PIXELS):
        try:
            with within(path), within(key):
                choices = Choices.parse(key, document[key]).over(choices)
        except InputError as error:
            mistakes.append(error)
    return choices, mistakes


def _read_document(path: Path) -> Mapping[str, Any]:
    """Return the settings file's entries under lower-case keys, once its format is checked. A missing file has none."""
    text = read_text(path) if os.path.exists(path) else ""
    document = {key.strip().lower(): value for key, value in parse_toml(text).items()}
    check_format(document.pop("format", FORMAT), FORMAT)
    return document
