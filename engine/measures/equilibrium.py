"""Fixed points and their stability."""

from collections.abc import Mapping
from typing import Final

import numpy as np

from ..analysis.orbits.fixed_point_guesses import SearchHints
from ..analysis.orbits.fixed_points import fixed_points, is_marginal
from ..dynamics import Batch
from ..errors import InputError
from ..support import limits
from ..support.arrays import rank_within_run
from .base import Caveat, CellMap, Column, Measure, Orbits, Reader, Row, Setup, own_values, shared_columns

STABILITY = ("stable", "saddle", "unstable", "marginal")
TOO_MANY_FIXED_POINTS = Caveat(
    "cut short",
    "the orbit's own point and the stable ones come first",
    "there are too many fixed points to list, or a whole line of them",
)
# This hidden column is not 0 in a cell whose list of points may be incomplete. Saved runs hold its name.
CUT_COLUMN: Final = ":cut"
_POSITIONS = ("interior", "boundary")
_JURY = ("jury_fold", "jury_flip", "jury_neimark_sacker")


def max_fixed_points(setup: Setup) -> int:
    """For a cell. Competitors have a point for every set of species."""
    size = setup.size
    if size <= 2:
        return 12
    return 32 if size <= 5 else 64


def check_searchable(measure: Measure, setup: Setup) -> None:
    measure.refuse_noise(setup, "no point then stays fixed; try lyapunov, or take the noise out")
    if setup.size > limits.EQUILIBRIUM_VARIABLES:
        raise InputError(f"{measure.name} has a limit of {limits.EQUILIBRIUM_VARIABLES} species; use fewer")


def check_fixed(measure: Measure, setup: Setup, instead: str) -> None:
    """`instead` is the advice for a model with a forcing."""
    check_searchable(measure, setup)
    if setup.drive.time:
        fix = instead if setup.drive.period else "try period"
        raise InputError(f"{measure.name} needs equations without t, as no point then stays fixed; {fix}")


def search_hints(orbits: Orbits) -> SearchHints:
    return SearchHints.from_orbits(orbits.entered, orbits.start)


def stability_of(values: np.ndarray) -> np.ndarray:
    """Places in `STABILITY`, from eigenvalues [point, rank]."""
    moduli = np.abs(values)
    cases = [is_marginal(values), moduli[:, 0] < 1, (moduli < 1).any(axis=1), moduli[:, -1] > 1]
    return np.select(cases, [3.0, 0.0, 1.0, 2.0], np.nan)


def complex_columns(name: str, size: int) -> list[Column]:
    return [Column(f"{name}_{k + 1}_{part}") for k in range(size) for part in ("re", "im")]


def complex_values(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    parts = {"re": np.real(values) + 0.0, "im": np.where(np.isnan(values), np.nan, np.imag(values) + 0.0)}
    return {f"{name}_{k + 1}_{part}": parts[part][:, k] for k in range(values.shape[1]) for part in parts}


def populations_at(batch: Batch, state: np.ndarray) -> dict[str, np.ndarray]:
    """The shared columns of the populations and outputs."""
    return {own_values(label): values for label, values in batch.at(state).with_outputs().labelled("").items()}


def into_rows(run: np.ndarray, columns: Mapping[str, np.ndarray], rows: int, runs: int) -> dict[str, np.ndarray]:
    """Values that each belong to a run, sorted by run, as [row, run]."""
    row = rank_within_run(run)
    tables = {name: np.full((rows, runs), np.nan) for name in columns}
    for name, values in columns.items():
        tables[name][row[row < rows], run[row < rows]] = values[row < rows]
    return tables


class Equilibrium(Measure):
    name = "equilibrium"
    meaning = "the fixed points, stable or not, with their eigenvalues"
    row, tag = Row.POINT, "stability"
    survives_overflow = maps_the_interior = True
    averages = False
    cost = 1e6

    def columns(self, setup: Setup) -> list[Column]:
        size = setup.size
        return [
            *shared_columns(setup.labels),
            Column("spectral_radius"),
            Column("stability", STABILITY),
            *map(Column, _JURY if size == 2 else ()),
            Column("type", ("node", "focus")),
            Column("position", _POSITIONS),
            *complex_columns("eigenvalue", size),
            Column(CUT_COLUMN, hidden=True),
        ]

    def rows(self, setup: Setup) -> int:
        return max_fixed_points(setup)

    def check(self, setup: Setup) -> None:
        check_fixed(self, setup, instead="try cycles")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        system, rows = orbits.entered.system, self.rows(orbits.setup)
        points = fixed_points(orbits.entered, orbits.once(search_hints), rows)
        values = points.eigenvalues
        columns = {
            **populations_at(orbits.entered.take(points.run), points.state),
            "spectral_radius": np.abs(values[:, 0]),
            "stability": stability_of(values),
            "type": np.where(np.isnan(values).any(axis=1), np.nan, (np.imag(values) != 0).any(axis=1)),
            "position": (points.state[system.nonnegative_rows] == 0).any(axis=0),
            **complex_values("eigenvalue", values),
        }
        if system.size == 2:  # the point is stable where all three are positive
            trace, determinant = np.real(values.sum(axis=1)), np.real(values.prod(axis=1))
            columns |= dict(zip(_JURY, (1 - trace + determinant, 1 + trace + determinant, 1 - determinant)))
        return into_rows(points.run, columns, rows, orbits.entered.runs) | {CUT_COLUMN: points.incomplete}

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {TOO_MANY_FIXED_POINTS: read(CUT_COLUMN) == 1}

    def map_pages(self, setup: Setup) -> list[str]:
        return ["stability", "spectral_radius"]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Of the interior point; of several, the least value, which is the most stable."""
        interior = read("position") == _POSITIONS.index("interior")
        least = np.fmin.reduce(np.where(interior, read(column.handle), np.nan), axis=-1)
        if column.handle != self.tag:
            return CellMap(least, column.labels or None)
        indices = np.where(known & np.isnan(least), len(STABILITY), least)
        return CellMap(indices, [*STABILITY, "none"], "interior fixed point")
