"""Numbers as numbers, where there is no axis to plot them on."""

import numpy as np

from ...wording import short
from ..figure import Panel, Scale, Table
from .data import Data, spelled


def cell_text(data: Data, column: str, value: float, digits: int = 6) -> str:
    labels = data.labels(column)
    return labels[int(value)] if labels and not np.isnan(value) else short(value, digits)


def table(data: Data, columns: list[str]) -> Panel:
    cells = list(data.combinations(data.axes, most=200))
    axes = [(name, each) for name, axis in data.axes.items() for each in data.experiment.along(axis)]

    def texts(column: str, at: dict[str, int]) -> list[str]:
        values = np.atleast_1d(data.section(data.numbers(column), at)).tolist()
        if f"{column}_se" in data.result.columns and data.experiment.replicates > 1:
            error = float(data.section(data.numbers(f"{column}_se"), at))
            return [f"{cell_text(data, column, values[0], 3)} +-{short(error, 1)}"]
        return [cell_text(data, column, value) for value in values]

    rows, owners = [], []
    for at in cells:
        for values in zip(*(texts(column, at) for column in columns)):
            if values[0] != "-" or not data.result.field(columns[0]).rows:
                rows.append([*(spelled(each.value(at[name])) for name, each in axes), *values])
                owners.append(at)
    header = [*(each.name for _, each in axes), *(column.rpartition(".")[2] for column in columns)]
    if not axes:  # the long way is down
        header, *rows = map(
            list, zip(["", *header], *([f"#{n}" if len(rows) > 1 else "value", *row] for n, row in enumerate(rows, 1)))
        )
        owners = [{}] * len(rows)
    count = max(1, len(rows))
    down = Scale("", -0.5, count - 0.5, cells=np.arange(count, dtype=float))
    owners = owners[::-1] or cells
    return Panel(Scale("", 0, 1), down, [Table(header, rows)], locate=lambda x, y: owners[down.nearest(y)])
