"""This module defines `Batch`, which holds several runs (orbits) of one system as arrays side by side.

A system is a model's equations, with its sizes and choices fixed. A program describes one step as expression graphs,
and a kernel is its compiled code. A population may be a lattice of many species, and an output is a further quantity
that the model computes from its state.

A population's role is prey or predator. A program writer is a function that returns a program for a system. `system.k`
gives the parameters in the form that the model's methods take, and a variable's `detail` is its name.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..compiler import Program
from ..formulas import NO_TIES, Ties
from ..models import TIME, Population, Role
from ..support.arrays import as_indices
from ..symbolic import variable
from .system import OVERFLOW_SENTINEL, ProgramWriter, Rewrite, System


@dataclass(frozen=True)
class Batch:
    """A batch holds the parameters and populations of its runs by name, with whatever else a kernel carries along.

    In `values`, an array's last axis is the runs, and anything that is not an array is common to them all. Arrays are
    never changed in place. A value that is carried along has a name that starts with ":", as no parameter's can. If
    there is one for each population, it is named by a prefix, as in ":anchor:N".
    """

    system: System
    values: Mapping[str, Any]
    runs: int
    shortcuts: bool = True  # Tests and benchmarks turn this off, so that every step of every run is taken.
    ties: Ties = NO_TIES  # These parameters follow their formulas when a method changes the others.

    @classmethod
    def fresh(
        cls, system: System, values: Mapping[str, Any], runs: int, shortcuts: bool = True, ties: Ties = NO_TIES
    ) -> Batch:
        """Return a batch at the model's starting state and at time 0, given the parameters' `values`."""
        inputs = system.model.inputs(system.k, values)
        for name, value in inputs.items():
            if isinstance(value, np.ndarray):
                inputs[name] = np.broadcast_to(value, (*value.shape[:-1], runs))
        counters = [OVERFLOW_SENTINEL, TIME] if system.timed else [OVERFLOW_SENTINEL]
        zeroed = {counter.detail: np.zeros(runs) for counter in counters}
        return cls(system, {**values, **inputs, **zeroed}, runs, shortcuts, ties).at_start()

    def at_start(self) -> Batch:
        """Return the batch with the starting state that its present parameters and random numbers give."""
        formulas = self.system.model.start_formulas(self.system.k)
        computed = self.with_changes(dict.fromkeys(formulas, 0.0)).changes(1, _start_program) if formulas else {}
        return self.with_changes(self.system.shape.start(self.values, self.runs, computed))

    def restarted(self, changes: Mapping[str, Any]) -> Batch:
        """Return the runs at their starting state again, with these changes to parameters that are not structural."""
        return Batch.fresh(self.system, self.with_changes(changes).values, self.runs, self.shortcuts, self.ties)

    @property
    def skips_cycles(self) -> bool:
        """This is true if a state that comes back bit for bit may be taken to do so for ever."""
        return self.shortcuts and not self.system.timed

    @property
    def has_threshold_above_0(self) -> np.ndarray:
        """This is a mask of the runs in which a small enough prey or predator is set to 0."""
        return self.per_run("threshold") > 0 if self.system.has_threshold else np.zeros(self.runs, bool)

    @property
    def time(self) -> np.ndarray:
        """This is each run's time, or 0 if the batch does not keep it because nothing depends on it."""
        return np.broadcast_to(self.values.get(TIME.detail, 0.0), self.runs)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def per_run(self, name: str) -> np.ndarray:
        """Return a parameter's value in each run, as an array even if all runs share it."""
        return np.broadcast_to(self.values[name], self.runs)

    def with_changes(self, changes: Mapping[str, Any]) -> Batch:
        """Return a copy of the batch in which these values are added or replaced, and tied parameters follow them."""
        return Batch(self.system, {**self.values, **self.with_tied(changes)}, self.runs, self.shortcuts, self.ties)

    def with_tied(self, changes: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return the changes together with the values that they would give to the tied parameters that follow them."""
        if not (following := self.ties.following(changes)):
            return changes
        return {**changes, **self.ties.evaluated({**self.values, **changes}, following)}

    def rewritten(self, rewrite: Rewrite) -> Batch:
        """Return the same runs under equations that have been changed by `rewrite`."""
        return replace(self, system=self.system.rewritten(rewrite))

    def take(self, chosen: np.ndarray) -> Batch:
        """Return a batch of the chosen runs, in that order. `chosen` holds indices, which may repeat, or is a mask."""
        chosen = as_indices(chosen)
        if self._is_all(chosen):
            return self
        values = {name: x.take(chosen, -1) if isinstance(x, np.ndarray) else x for name, x in self.values.items()}
        return Batch(self.system, values, len(chosen), self.shortcuts, self.ties)

    def _is_all(self, chosen: np.ndarray) -> bool:
        """Return whether the indices name every run in order, in which case nothing need be copied."""
        return len(chosen) == self.runs and bool((chosen == np.arange(self.runs)).all())

    def repeated(self, times: int) -> Batch:
        """Return a batch that holds the whole sequence of runs `times` times over.

        The copies let several states or directions be tried at each run's parameters in one call of a kernel.
        """
        return self.take(np.tile(np.arange(self.runs), times))

    def at(self, state: np.ndarray) -> Batch:
        """Return the batch with its populations moved to `state`, which is [species, run]."""
        return self.with_changes(self.unstacked(state))

    def put(self, chosen: np.ndarray, changes: Mapping[str, np.ndarray]) -> Batch:
        """Return the batch with `changes` made in the runs at the indices `chosen`. A new name is 0 in the others.

        This writes back the results of work on `take(chosen)`.
        """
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
        """These are the values that a step changes, by name.

        They are the populations, the sentinel that remembers an overflow, and the time if the system depends on it.
        """
        counters = [OVERFLOW_SENTINEL, TIME] if self.system.timed else [OVERFLOW_SENTINEL]
        return {node.detail: self[node.detail] for node in (*self.system.state, *counters)}

    def stacked(self, prefix: str = "") -> np.ndarray:
        """Return the state, or the variables that `prefix` names for each population, as [..., species, run]."""
        return self._stack(prefix, self.system.populations)

    def labelled(self, prefix: str) -> dict[str, np.ndarray]:
        """Return the value that `prefix` names for each species and output, by its label, such as N1 or P."""
        return dict(zip(self.system.labels, self._stack(prefix, self.system.shape.shown)))

    def _stack(self, prefix: str, members: Sequence[Population]) -> np.ndarray:
        """Return the members' values under `prefix` as one array [..., species, run], with lattices flattened."""
        parts = []
        for member in members:
            sizes = self[prefix + member.name]
            leading_shape = sizes.shape[: -1 - len(member.dims)]
            parts.append(sizes.reshape(*leading_shape, member.size, sizes.shape[-1]))
        return np.concatenate(parts, axis=-2)

    def unstacked(self, rows: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
        """Split an array [..., species, run] into a value for each population, by name. This reverses `stacked`."""
        parts, first = {}, 0
        for population in self.system.state:
            part = rows[..., first : first + population.size, :]
            parts[prefix + population.detail] = part.reshape(*rows.shape[:-2], *population.shape, rows.shape[-1])
            first += population.size
        return parts

    def with_outputs(self) -> Batch:
        """Return the batch with the model's outputs, evaluated at the present state, among its values."""
        outputs = self.system.model.outputs(self.system.k)
        if not (outputs and self.runs):
            empty = {output.name: np.empty((*(dim.size for dim in output.dims), 0)) for output in outputs}
            return self.with_changes(empty)
        with_placeholders = self.with_changes({output.name: 0.0 for output in outputs})
        return self.with_changes(with_placeholders.changes(1, _outputs_program))

    def alive(self, role: Role) -> np.ndarray:
        """Return a mask of the runs in which any population of the role, or a delayed value of one, is not 0."""
        is_alive = np.zeros(self.runs, bool)
        for name in self.system.names(role):
            is_alive |= (self[name] != 0).reshape(-1, self.runs).any(axis=0)
        return is_alive

    @property
    def diverged(self) -> np.ndarray:
        """This is a mask of the runs in which a population has been infinite or NaN at any step so far."""
        return ~np.isfinite(self[OVERFLOW_SENTINEL.detail])

    def changes(self, steps: int, write: ProgramWriter, *options: Hashable) -> dict[str, np.ndarray]:
        """Run the program `write(system, *options)` for `steps` steps, and return the values that it changes."""
        return self.system.kernel(self.values, write, *options)(self.values, self.runs, steps)

    def changes_skipping_dead_predators(
        self, steps: int, write: ProgramWriter, *options: Hashable
    ) -> dict[str, np.ndarray]:
        """Return the same as `changes`, but use a cheaper kernel for the runs whose predators are gone for good."""
        prey_only, order = self.system.without_predators, self._by_number_alive()
        has_predators = self.alive(Role.PREDATOR)[order] | (not (self.shortcuts and prey_only.predators_stay_dead))
        groups = [(self.system, order[has_predators]), (prey_only, order[~has_predators])]
        parts = [replace(self.take(x), system=system).changes(steps, write, *options) for system, x in groups if len(x)]
        # These indices restore the batch's own order.
        indices = np.argsort(np.concatenate([x for _, x in groups]))
        if len(parts) == 1 and self._is_all(indices):
            return parts[0]
        return {name: np.concatenate([part[name] for part in parts], -1).take(indices, -1) for name in parts[-1]}

    def _by_number_alive(self) -> np.ndarray:
        """Return the indices of the runs, with those that have lost as many species side by side.

        A kernel skips a species only if it is extinct in all the runs of a vector.
        """
        counts = [(self[x.detail] != 0).reshape(-1, self.runs).sum(axis=0) for x in self.system.mortal.values()]
        return np.lexsort(counts) if counts and self.shortcuts else np.arange(self.runs)


def _start_program(system: System) -> Program:
    """Return a program that sets each population whose starting size is a formula in the parameters."""
    formulas = system.model.start_formulas(system.k)
    return Program({size: formulas[size.detail] for size in system.state if size.detail in formulas})


def _outputs_program(system: System) -> Program:
    """Return a program that evaluates the model's outputs at the present state, without taking a step."""
    return Program(
        {variable(output.name, *output.dims): expr for output, expr in system.model.outputs(system.k).items()}
    )
