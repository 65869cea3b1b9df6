"""Orbits, step by step."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..compiler import Program
from ..models import TOTALS, Population, Role
from ..symbolic import ZERO, Expr, total
from .batch import Batch
from .system import System

_SMALL = 100
_CHUNK_VALUES = 1 << 19


def _total(system: System, role: Role) -> Expr:
    return sum((total(size, *each.dims) for each, size in system.shown.items() if each.role is role), ZERO)


def _recording(system: System, members: tuple[Population, ...]) -> Program:
    return system.program({}, [*(_total(system, role) for role in Role), *(system.shown[each] for each in members)])


def record(batch: Batch, steps: int, labels: Sequence[str]) -> Iterator[tuple[np.ndarray, Batch]]:
    """Chunks [step, label, run] of the next steps, each with the batch at its end. A missing species is NaN."""
    wanted = set(labels) - set(TOTALS)
    members = tuple(each for each in batch.system.shape.shown if wanted and _is_recorded(each, wanted))
    rows = {label: row for row, label in enumerate([*TOTALS, *(label for each in members for label in each.labels)])}
    chosen = np.array([rows.get(label, -1) for label in labels])
    length = max(1, _CHUNK_VALUES // (len(rows) * max(batch.runs, 16)))
    for done in range(0, steps, length):
        changes = batch.changes(min(length, steps - done), _recording, members)
        chunk = changes.pop("record")[:, chosen]
        chunk[:, chosen < 0] = np.nan
        batch = batch.with_changes(changes)
        yield chunk, batch


def _is_recorded(population: Population, wanted: set[str]) -> bool:
    """The small ones always are, so that another choice of them needs no other kernel."""
    return population.size <= _SMALL or not wanted.isdisjoint(population.labels)
