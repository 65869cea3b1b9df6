"""Runs of one system, side by side."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..compiler import Program
from ..models import TIME, Population, Role
from ..support.arrays import as_indices
from ..symbolic import variable
from .system import OVERFLOW_SENTINEL, ProgramWriter, System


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
        inputs = system.model.inputs(system.k, values)
        for name, value in inputs.items():
            if isinstance(value, np.ndarray):
                inputs[name] = np.broadcast_to(value, (*value.shape[:-1], runs))
        clocks = {
            each.detail: np.zeros(runs) for each in ([OVERFLOW_SENTINEL, TIME] if system.timed else [OVERFLOW_SENTINEL])
        }
        batch = cls(system, {**values, **inputs, **clocks}, runs, shortcuts)
        formulas = system.model.start_formulas(system.k)
        computed = batch.with_changes(dict.fromkeys(formulas, 0.0)).changes(1, _starting) if formulas else {}
        return batch.with_changes(system.shape.start(values, runs, computed))

    @property
    def skips_cycles(self) -> bool:
        """Whether a state that comes back bit for bit may be taken to do so for ever."""
        return self.shortcuts and not self.system.timed

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def each(self, name: str) -> np.ndarray:
        """A parameter's value in each run."""
        return np.broadcast_to(self.values[name], self.runs)

    def with_changes(self, changes: Mapping[str, Any]) -> Batch:
        """With `changes` in all runs."""
        return replace(self, values={**self.values, **changes})

    def take(self, chosen: np.ndarray) -> Batch:
        """The chosen runs, in that order."""
        chosen = as_indices(chosen)
        if self._is_all(chosen):
            return self
        values = {name: x.take(chosen, -1) if isinstance(x, np.ndarray) else x for name, x in self.values.items()}
        return replace(self, values=values, runs=len(chosen))

    def _is_all(self, chosen: np.ndarray) -> bool:
        return len(chosen) == self.runs and bool((chosen == np.arange(self.runs)).all())

    def repeated(self, times: int) -> Batch:
        """All its runs, and then all of them again."""
        return self.take(np.tile(np.arange(self.runs), times))

    def at(self, state: np.ndarray) -> Batch:
        """With its populations moved to `state` [species, run]."""
        return self.with_changes(self.unstacked(state))

    def put(self, chosen: np.ndarray, changes: Mapping[str, np.ndarray]) -> Batch:
        """With `changes` in the chosen runs."""
        if self._is_all(chosen):
            return self.with_changes(changes)
        merged: dict[str, np.ndarray] = {}
        for name, part in changes.items():
            merged[name] = np.empty((*part.shape[:-1], self.runs))
            merged[name][...] = self.values.get(name, 0.0)
            merged[name][..., chosen] = part
        return self.with_changes(merged)

    @property
    def populations(self) -> dict[str, np.ndarray]:
        """The state by name, with the mark of an overflow, and the time if that matters."""
        clocks = [OVERFLOW_SENTINEL, TIME] if self.system.timed else [OVERFLOW_SENTINEL]
        return {each.detail: self[each.detail] for each in (*self.system.state, *clocks)}

    def stacked(self, prefix: str = "") -> np.ndarray:
        """[..., species, run] of the state, or of the variables named by a prefix to each population."""
        return self._joined(prefix, self.system.populations)

    def labelled(self, prefix: str) -> dict[str, np.ndarray]:
        """By label, the variables named by a prefix to each population and output."""
        return dict(zip(self.system.labels, self._joined(prefix, self.system.shape.shown)))

    def _joined(self, prefix: str, members: Sequence[Population]) -> np.ndarray:
        parts = []
        for each in members:
            sizes = self[prefix + each.name]
            parts.append(sizes.reshape(*sizes.shape[: -1 - len(each.dims)], each.size, sizes.shape[-1]))
        return np.concatenate(parts, axis=-2)

    def unstacked(self, rows: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
        """The reverse of `stacked`, for an array [..., species, run]."""
        parts, first = {}, 0
        for x in self.system.state:
            part = rows[..., first : first + x.size, :]
            parts[prefix + x.detail] = part.reshape(*rows.shape[:-2], *x.shape, rows.shape[-1])
            first += x.size
        return parts

    def with_outputs(self) -> Batch:
        """With the model's outputs, at the present state, among its values."""
        outputs = self.system.model.outputs(self.system.k)
        if not (outputs and self.runs):
            return self.with_changes({each.name: np.empty((*(dim.size for dim in each.dims), 0)) for each in outputs})
        return self.with_changes(self.with_changes({each.name: 0.0 for each in outputs}).changes(1, _observing))

    def alive(self, role: Role) -> np.ndarray:
        found = np.zeros(self.runs, bool)
        for name in self.system.names(role):
            found |= (self[name] != 0).reshape(-1, self.runs).any(axis=0)
        return found

    @property
    def diverged(self) -> np.ndarray:
        return ~np.isfinite(self[OVERFLOW_SENTINEL.detail])

    def changes(self, steps: int, write: ProgramWriter, *options: Hashable) -> dict[str, np.ndarray]:
        """What the program changes in `steps` steps."""
        return self.system.kernel(self.values, write, *options)(self.values, self.runs, steps)

    def changes_skipping_dead_predators(
        self, steps: int, write: ProgramWriter, *options: Hashable
    ) -> dict[str, np.ndarray]:
        """The same, but runs whose predators are gone for good use a kernel that has none."""
        prey_only = self.system.without_predators
        hunted = self.alive(Role.PREDATOR)
        if hunted.all() or not (self.shortcuts and prey_only.predators_stay_dead):
            return self.changes(steps, write, *options)
        alone = replace(self.take(np.flatnonzero(~hunted)), system=prey_only).changes(steps, write, *options)
        if not hunted.any():
            return alone
        rest = self.take(np.flatnonzero(hunted)).changes(steps, write, *options)
        indices = np.argsort(np.argsort(hunted, kind="stable"))
        return {name: np.concatenate([part, rest[name]], -1).take(indices, -1) for name, part in alone.items()}


def _starting(system: System) -> Program:
    formulas = system.model.start_formulas(system.k)
    return Program({size: formulas[size.detail] for size in system.state if size.detail in formulas})


def _observing(system: System) -> Program:
    return Program({variable(each.name, *each.dims): x for each, x in system.model.outputs(system.k).items()})
