"""Where each column lies in a cell's row of numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..measures import MEASURES, Column, Measure

if TYPE_CHECKING:
    from .experiment import Experiment


@dataclass(frozen=True)
class Field:
    key: str  # the column's name, or "measure.column" where that is taken already
    measure: Measure
    column: Column
    rows: int  # 0 for one value per cell
    start: int

    @property
    def part(self) -> slice:
        return slice(self.start, self.start + max(1, self.rows))

    @property
    def visible(self) -> bool:
        return not self.column.name.startswith(":")


class Layout:
    def __init__(self, experiment: Experiment) -> None:
        self.fields: dict[str, Field] = {}
        self.width = 0
        taken = {each.name for axis in experiment.axes for each in experiment.along(axis)}
        for measure in (MEASURES[name] for name in experiment.measures):
            rows = measure.rows(experiment)
            for column in measure.columns(experiment):
                clash = column.name in self.fields or column.name in taken
                key = f"{measure.name}.{column.name}" if clash else column.name
                self.fields[key] = Field(key, measure, column, rows, self.width)
                self.width += max(1, rows)

    def of(self, measure: str) -> dict[str, Field]:
        """By the column's own name."""
        return {field.column.name: field for field in self.fields.values() if field.measure.name == measure}

    @property
    def keys(self) -> list[str]:
        return [key for key, field in self.fields.items() if field.visible]
