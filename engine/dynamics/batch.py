"""Runs of one system, side by side."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..models import Role
from .system import WITNESS, System, Writer


@dataclass(frozen=True)
class Batch:
    """`values` holds parameters, populations and whatever a kernel carries along.

    An array's last axis is the runs; anything else is common to them. Arrays are never changed in place.
    What is carried along has a name that starts with ":", as no parameter's can. One that goes with each
    population is a prefix to its name, as in ":anchor:N".
    """

    system: System
    values: Mapping[str, Any]
    runs: int
    shortcuts: bool = True  # off, every step of every run is taken: for tests and benchmarks

    @classmethod
    def fresh(cls, system: System, values: Mapping[str, Any], runs: int, shortcuts: bool = True) -> Batch:
        """At the model's starting values."""
        start, inputs = system.shape.start(values, runs), system.model.draws(system.k, values)
        for name, value in inputs.items():
            if isinstance(value, np.ndarray):
                inputs[name] = np.broadcast_to(value, (*value.shape[:-1], runs))
        return cls(system, {**values, **inputs, **start, WITNESS.detail: np.zeros(runs)}, runs, shortcuts)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def each(self, name: str) -> np.ndarray:
        """A parameter's value in each run."""
        return np.broadcast_to(self.values[name], self.runs)

    def but(self, changes: Mapping[str, Any]) -> Batch:
        """With `changes` in all runs."""
        return replace(self, values={**self.values, **changes})

    def take(self, chosen: np.ndarray) -> Batch:
        """The chosen runs, in that order."""
        values = {name: x[..., chosen] if isinstance(x, np.ndarray) else x for name, x in self.values.items()}
        return replace(self, values=values, runs=len(chosen))

    def repeated(self, times: int) -> Batch:
        """All its runs, and then all of them again."""
        return self.take(np.tile(np.arange(self.runs), times))

    def at(self, state: np.ndarray) -> Batch:
        """With its populations moved to `state` [species, run]."""
        return self.but(self.unstacked(state))

    def put(self, chosen: np.ndarray, changes: Mapping[str, np.ndarray]) -> Batch:
        """With `changes` in the chosen runs."""
        merged: dict[str, np.ndarray] = {}
        for name, part in changes.items():
            merged[name] = np.empty((*part.shape[:-1], self.runs))
            merged[name][...] = self.values.get(name, 0.0)
            merged[name][..., chosen] = part
        return self.but(merged)

    @property
    def populations(self) -> dict[str, np.ndarray]:
        """The state by name, with the mark of an overflow."""
        return {name: self[name] for name in (*(each.name for each in self.system.populations), WITNESS.detail)}

    def stacked(self, prefix: str = "") -> np.ndarray:
        """[..., species, run] of the state, or of the variables named by a prefix to each population."""
        parts = []
        for each in self.system.populations:
            sizes = self[prefix + each.name]
            parts.append(sizes if each.dims else sizes[..., None, :])
        return np.concatenate(parts, axis=-2)

    def unstacked(self, rows: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
        """The reverse of `stacked`, for an array [..., species, run]."""
        state = self.system.state
        parts = np.split(rows, np.cumsum([size.size for size in state])[:-1], axis=-2)
        return {prefix + size.detail: x if size.dims else x[..., 0, :] for size, x in zip(state, parts)}

    def alive(self, role: Role) -> np.ndarray:
        found = np.zeros(self.runs, bool)
        for name in self.system.names(role):
            found |= (self[name] != 0).reshape(-1, self.runs).any(axis=0)
        return found

    @property
    def diverged(self) -> np.ndarray:
        return ~np.isfinite(self[WITNESS.detail])

    def changes(self, steps: int, write: Writer, *options: Hashable) -> dict[str, np.ndarray]:
        """What the program changes in `steps` steps."""
        return self.system.kernel(write, *options)(self.values, self.runs, steps)

    def changes_by_fate(self, steps: int, write: Writer, *options: Hashable) -> dict[str, np.ndarray]:
        """The same, but runs whose predators are gone for good use a kernel that has none."""
        prey_only = self.system.without_predators
        hunted = self.alive(Role.PREDATOR)
        if hunted.all() or not (self.shortcuts and prey_only.predators_stay_dead):
            return self.changes(steps, write, *options)
        merged: dict[str, np.ndarray] = {}
        for system, chosen in ((self.system, np.flatnonzero(hunted)), (prey_only, np.flatnonzero(~hunted))):
            if len(chosen):
                for name, part in replace(self.take(chosen), system=system).changes(steps, write, *options).items():
                    merged.setdefault(name, np.empty((*part.shape[:-1], self.runs)))[..., chosen] = part
        return merged
