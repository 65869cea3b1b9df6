"""This module holds the public `Experiment`, which adds `replace` and `edit` to the checked `Description`.

The key `set` holds the fixed values of parameters, and `sweep` holds the axes, each of which gives the values that one
parameter runs through. Measures are the quantities to compute from each orbit, and the view says how to draw them.
"""

import warnings
from collections.abc import Mapping
from typing import Any, Self

from ..errors import PreyscopeWarning
from ..models import find_model
from . import entries
from .description import Description
from .revision import revised

_MERGED_TABLES = ("linked", "window", "view", "about", "choices", "scout")


class Experiment(Description):
    """An experiment is a model with fixed values, swept axes, measures and a view.

    It is checked when it is made, and never changes. The arguments are the keys of an experiment file, which
    docs/reference/experiments.md describes.
    """

    def replace(self, **changes: Any) -> Self:
        """Return a copy with these keys replaced, each as a whole. Warn if `set` names a parameter that is swept."""
        changed = self.with_changes(**changes)
        for parameter, _ in entries.by_parameter(changed.model, changes.get("set")):
            if parameter.name in changed.swept:
                advice = f"{parameter.name} is swept, so setting it does nothing; use edit(set=...) to fix an axis"
                warnings.warn(advice, PreyscopeWarning, stacklevel=2)
        return changed

    def edit(self, **changes: Any) -> Self:
        """Return a copy with these keys merged in, as the command line's options are.

        Setting, sweeping or varying a parameter replaces what it was before. Whatever no longer applies, such
        as an average over an axis that has gone, is dropped.
        """
        changes = entries.table(changes, self.arguments())
        model = find_model(changes.get("model", self.model))
        parameters = entries.parameter_changes(model, *(changes.pop(key, None) for key in ("set", "sweep", "vary")))
        tables = {key: changes.pop(key) for key in _MERGED_TABLES if key in changes}
        edited = revised(self, *parameters, **changes)
        if not tables:
            return edited
        current = edited.arguments()
        return edited.with_changes(**{key: _merged(current[key], table) for key, table in tables.items()})


def _from_document(document: dict[str, Any]) -> Experiment:
    """Return the experiment in a pickle of version 0.1.0, which names this function."""
    return Experiment(**document)


def _merged(old: Mapping[str, Any], new: object) -> dict[str, Any]:
    """Return the table `old` updated from `new`, merging tables one level down too. If `new` is None, return {}."""
    if new is None:
        return {}
    merged = dict(old)
    for key, value in entries.table(new).items():
        both_tables = isinstance(value, Mapping) and isinstance(old.get(key), Mapping)
        merged[key] = {**old[key], **value} if both_tables else value
    return merged
