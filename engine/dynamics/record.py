"""Orbits, step by step."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..compiler import Program
from ..models import TOTALS, Role
from ..symbolic import ZERO, Expr, total
from .batch import Batch
from .system import System

_ABSENT = ":absent:"
_CHUNK_VALUES = 1 << 19


def _total(system: System, role: Role) -> Expr:
    members = zip(system.next, system.populations)
    return sum((total(size, *each.dims) for size, each in members if each.role is role), ZERO)


def _recording(system: System, species: bool) -> Program:
    sums = [_total(system, role) for role in Role]
    # An absent population still needs a row for each of its species.
    sizes = [zeros if new is ZERO else new for zeros, new in zip(system.beside(_ABSENT), system.next)]
    return system.program({}, [*sums, *sizes] if species else sums)


def record(batch: Batch, steps: int, labels: Sequence[str]) -> Iterator[tuple[np.ndarray, Batch]]:
    """Chunks [step, label, run] of the next steps, each with the batch at its end. A missing species is NaN."""
    species = not set(labels) <= set(TOTALS)
    written = [*TOTALS, *batch.system.labels] if species else TOTALS
    rows = {label: row for row, label in enumerate(written)}
    chosen = np.array([rows.get(label, -1) for label in labels])
    length = max(1, _CHUNK_VALUES // (len(rows) * max(batch.runs, 16)))
    batch = batch.but({_ABSENT + each.name: 0.0 for each in batch.system.populations})
    for done in range(0, steps, length):
        changes = batch.changes(min(length, steps - done), _recording, species)
        chunk = changes.pop("record")[:, chosen]
        chunk[:, chosen < 0] = np.nan
        batch = batch.but(changes)
        yield chunk, batch
