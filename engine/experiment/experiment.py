"""The experiment as programs see it: a description, and the two ways to get another from it."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

from ..errors import InputError, PreyscopeWarning, within
from ..models import find_model
from ..parameters import Axis
from . import entries
from .description import Description
from .revision import revised


class Experiment(Description):
    """A model, fixed values, swept axes, measures and a view. It is checked when made, and never changes.

    The arguments are the keys of an experiment file; docs/experiments.md describes them.
    """

    def replace(self, **changes: Any) -> Self:
        """A copy with these keys replaced, each as a whole."""
        changed = self.with_changes(**changes)
        for parameter, _ in entries.by_parameter(changed.model, changes.get("set")):
            if parameter.name in changed.swept:
                advice = f"{parameter.name} is swept, so setting it does nothing; use edit(set=...) to fix an axis"
                warnings.warn(advice, PreyscopeWarning, stacklevel=2)
        return changed

    def edit(self, **changes: Any) -> Self:
        """A copy with these keys merged in, as the command line's options are.

        Setting an axis fixes it, and sweeping a fixed value frees it. What no longer applies is dropped.
        """
        changes = entries.table(changes, self.arguments())
        model = find_model(changes.get("model", self.model))
        with within("sweep"):
            given = entries.by_parameter(model, changes.pop("sweep", None))
            swept = {parameter.name: Axis.parse(parameter, values) for parameter, values in given}
        with within("set"):
            given = entries.by_parameter(model, changes.pop("set", None))
            fixed = {parameter.name: parameter.parse(value) for parameter, value in given}
        if both := fixed.keys() & swept.keys():
            raise InputError(f"{min(both)} is both set and swept; keep one")
        tables = {
            key: changes.pop(key) for key in ("linked", "window", "view", "about", "choices", "scout") if key in changes
        }
        edited = revised(self, fixed, swept, **changes)
        present = edited.arguments()
        return (
            edited.with_changes(**{key: _merged(present[key], table) for key, table in tables.items()})
            if tables
            else edited
        )


def _from_document(document: dict[str, Any]) -> Experiment:
    """Return the experiment in a pickle of version 0.1.0, which names this function."""
    return Experiment(**document)


def _merged(old: Mapping[str, Any], new: object) -> dict[str, Any]:
    """Tables within tables too. None empties it."""
    if new is None:
        return {}
    merged = dict(old)
    for key, value in entries.table(new).items():
        both_tables = isinstance(value, Mapping) and isinstance(old.get(key), Mapping)
        merged[key] = {**old[key], **value} if both_tables else value
    return merged
