"""This module defines the errors that users are meant to read, and helps to word them.

Each message is one line that gives the cause and the fix. The module also matches the names that users type to known
ones, since a failed match needs such a message.
"""

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_GREEK_NAMES = {"α": "alpha", "ε": "threshold", "λ": "lyapunov"}  # Users may type these letters for these names.
_MAX_NAMES_LISTED = 20
_MAX_QUOTED_LENGTH = 60
# A known name is suggested if difflib finds it at least this similar to the start of what was typed.
_MIN_SIMILARITY = 0.55
_MAX_COMPARED_LENGTH = 80


class PreyscopeError(Exception):
    """This is the base class of every failure whose message is meant for users."""


class InputError(PreyscopeError, ValueError):
    """This error says that a name, value or file cannot be used.

    `cause` says what is wrong and how to fix it. `places` say where, from the outside in: a file, then a line, then a
    key.
    """

    def __init__(self, cause: str = "", *places: object) -> None:
        self.cause, self.places = cause, tuple(map(str, places))
        super().__init__(": ".join([*self.places, str(cause)]))


class PreyscopeWarning(UserWarning):
    """This warning says that something was allowed, but may not do what was meant."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Prefix a location, such as a file, a line or a key, to any `InputError` that is raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, place, *error.places) from None


def printable(text: object) -> str:
    """Return the text with spaces in place of unprintable characters, which a terminal might obey as commands."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def quoted(value: object) -> str:
    """Return the repr of a user's value, cut short enough to go in a message."""
    text = repr(value)
    return text if len(text) <= _MAX_QUOTED_LENGTH else text[: _MAX_QUOTED_LENGTH - len("...")] + "..."


def _normalized(name: str) -> str:
    """Return a name in a form for comparison, which ignores case and treats hyphens and spaces as underscores."""
    name = unicodedata.normalize("NFKC", name).strip().casefold()
    return _GREEK_NAMES.get(name, name).replace("-", "_").replace(" ", "_")


def lookup(name: object, known: Iterable[str], kind: str) -> str:
    """Return the known name that `name` spells, or raise `InputError`. `kind` says what it names, as in "model".

    An exact match wins. Otherwise case, and the choice of hyphen, space or underscore, are ignored if that leaves
    exactly one match.
    """
    names = list(known)
    if not isinstance(name, str):
        raise InputError(f"{quoted(name)} is not a name; the {kind} is one of {_listing(names)}")
    if name.strip() in names:
        return name.strip()
    matches = [candidate for candidate in names if _normalized(candidate) == _normalized(name)]
    if len(matches) == 1:
        return matches[0]
    raise unknown(name, names, kind)


def unknown(name: str, known: Iterable[str], kind: str) -> InputError:
    """Return the error for an unknown name, which suggests the nearest known one or lists the choices, or both."""
    names = {_normalized(candidate): candidate for candidate in known}
    nearest = difflib.get_close_matches(_normalized(name)[:_MAX_COMPARED_LENGTH], names, n=1, cutoff=_MIN_SIMILARITY)
    if nearest and len(names) > _MAX_NAMES_LISTED:
        return InputError(f"unknown {kind} {quoted(name)}; did you mean {names[nearest[0]]!r}?")
    hint = f"did you mean {names[nearest[0]]!r}? " if nearest else ""
    return InputError(f"unknown {kind} {quoted(name)}; {hint}choose from {_listing(list(names.values()))}")


def _listing(names: list[str]) -> str:
    """Return the names as a list for a message, cut short if there are many."""
    if not names:
        return "(there are none here)"
    return ", ".join(names if len(names) <= _MAX_NAMES_LISTED else [*names[:_MAX_NAMES_LISTED], "..."])
