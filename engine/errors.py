"""This module defines the errors that users are meant to read, and helps to word them.

Each message is one line that gives the cause and the fix. The module also matches the names that users type to known
ones, since a failed match needs such a message.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from .spelling import normalized, shared_start, suggestion

_MAX_NAMES_BESIDE_A_HINT = 20
_MAX_LISTING_LENGTH = 360
_MAX_QUOTED_LENGTH = 60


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


def lookup(name: object, known: Iterable[str], kind: str) -> str:
    """Return the known name that `name` spells, or raise `InputError`. `kind` says what it names, as in "model".

    An exact match wins. Otherwise case, and the choice of hyphen, space or underscore, are ignored if that leaves
    exactly one match.
    """
    if isinstance(name, str) and isinstance(known, Mapping) and name.strip() in known:  # This needs no search.
        return name.strip()
    names = list(known)
    if not isinstance(name, str):
        raise InputError(f"{quoted(name)} is not a name; the {kind} is one of {_listing(names)}")
    if name.strip() in names:
        return name.strip()
    matches = [candidate for candidate in names if normalized(candidate) == normalized(name)]
    if len(matches) == 1:
        return matches[0]
    raise unknown(name, names, kind)


def unknown(name: str, known: Iterable[str], kind: str) -> InputError:
    """Return the error for an unknown name, which suggests the one that was meant or lists the choices, or both."""
    names = list(dict.fromkeys(known))
    hint = f"did you mean {meant!r}? " if (meant := suggestion(name, names)) else ""
    if hint and len(names) > _MAX_NAMES_BESIDE_A_HINT:
        return InputError(f"unknown {kind} {quoted(name)}; {hint.strip()}")
    if len(", ".join(names)) > _MAX_LISTING_LENGTH:
        # There is room for only some, so those that begin in the same way come first.
        start = normalized(name)[:_MAX_QUOTED_LENGTH]
        names.sort(key=lambda other: -shared_start(start, normalized(other)))
    return InputError(f"unknown {kind} {quoted(name)}; {hint}choose from {_listing(names)}")


def _listing(names: list[str]) -> str:
    """Return the names as a list for a message, cut short if there are many."""
    text = ", ".join(names) or "(there are none here)"
    return text if len(text) <= _MAX_LISTING_LENGTH else text[:_MAX_LISTING_LENGTH].rpartition(" ")[0] + " ..."
