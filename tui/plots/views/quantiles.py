"""This module draws the replicates of an orbit as their median against time, within bands that hold most of them.

A replicate is a run with random numbers of its own. The quantiles are taken at each time alone, by linear interpolation
as in R and NumPy. So the median is not itself an orbit, and it flattens as cycles drift out of phase. A run that has
overflowed is left out from then on, and an extinct one counts as 0.

A cell is one combination of the swept parameters' values, and `at` holds its indices. A page is the string that names
the columns of a figure, and a panel is one plot.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ...text.formats import short
from ..figure import Band, Layer, Line, Panel
from .census import dated, marks_beside
from .data import Data

BANDS = ", 50% and 90%"  # A title says this of the bands round the median.
_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_MOST_BANDED = 4  # With more populations than this, the bands would hide each other, so only the medians are drawn.


def quantile_series(data: Data, page: str, columns: list[str]) -> Iterator[Panel]:
    """Yield a panel for each cell, with the quantiles of the columns against time."""
    return (_panel(data, page, columns, at) for at in data.combinations(data.axes))


def _panel(data: Data, page: str, columns: list[str], at: dict[str, int]) -> Panel:
    """Return the panel of one cell."""
    tag = data.tag_key(data.field(columns[0]).measure)
    times, *means = (data.section(data.numbers(column, len(columns)), at) for column in (tag, *columns))
    quantiles, runs, diverged = {}, 0, 0
    for column, mean in zip(columns, means):
        values, counts = _quantiles(data, column, at, len(times))
        quantiles[column] = np.where(np.isnan(mean), np.nan, values)  # A test may have hidden some rows.
        runs, last = max(runs, counts.max()), counts[~np.isnan(times)][-1:]
        diverged = max(diverged, int(counts.max() - last.min(initial=counts.max())))
    styles = data.series_styles(columns)
    (tag, times), points = dated(data, tag, times), marks_beside(data, styles)
    has_bands = len(columns) <= _MOST_BANDED
    layers: list[Layer] = [
        Band(times, values[level], values[-1 - level], styles[column])
        for column, values in quantiles.items()
        for level in (0, 1)
        if has_bands
    ]
    layers += [Line(times, values[2], styles[column], name=column) for column, values in quantiles.items()]
    heights = [values if has_bands else values[2] for values in quantiles.values()]
    layers += points.values()
    heights += [marks.y for marks in points.values()]
    y_scale = data.value_scale(page, heights, columns[0] if len(columns) == 1 else "populations")

    def reading(px: float, py: float) -> str:
        """Return the medians at the time nearest to the cursor, each with the range that holds 90% of the runs."""
        row = np.nan_to_num(np.abs(times - px), nan=np.inf).argmin()
        words = [
            f"{column} {short(values[2, row])} (90%: {short(values[0, row])} to {short(values[-1, row])})"
            for column, values in quantiles.items()
        ]
        return "  ".join([f"{tag}={short(times[row], 12)}", *words[:_MOST_BANDED]])

    what = f"median{BANDS if has_bands else ''} of {runs:,} runs"
    title = f"{data.caption(at)} {what}{f', until {diverged:,} diverge' if diverged else ''}".strip()
    return Panel(
        data.value_scale(tag, [times, *(marks.x for marks in points.values())]),
        y_scale,
        layers,
        (styles if len(styles) > 1 or points else {}) | {name: marks.style for name, marks in points.items()},
        title,
        locate=lambda px, py: at,
        omitted=data.omitted(at),
        reading=reading,
    )


def _quantiles(data: Data, column: str, at: Mapping[str, int], rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a column's quantiles in one cell as [level, row], and the number of runs that have a value in each row."""
    cell = int(np.ravel_multi_index([at[name] for name in data.axes], data.result.shape)) if at else 0
    quantiles, counts = [], []
    for values in data.result.unaveraged_rows(column, cell, rows):
        values.sort(axis=1)  # NaN goes to the end.
        counts.append((~np.isnan(values)).sum(axis=1))
        rank, share = np.divmod(_LEVELS[:, None] * np.maximum(counts[-1] - 1, 0), 1)
        below, above = (values[np.arange(len(values)), (rank + more).astype(int)] for more in (0, share > 0))
        quantiles.append(below + share * (above - below))
    return np.concatenate(quantiles, axis=1), np.concatenate(counts)
