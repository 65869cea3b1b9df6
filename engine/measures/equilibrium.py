"""This module measures fixed points and their stability, and holds helpers that cycles and bifurcations share.

The points come from Newton's method with many initial guesses, in `analysis/orbits`, so some may be missed. Stability
comes from the eigenvalues of the Jacobian and, for two variables, the Jury conditions are given too (Elaydi 2005).
A point with an eigenvalue on the unit circle is called marginal. Linearisation cannot decide its stability, unless
another eigenvalue lies outside the circle. It is then unstable, but is still called marginal.

A cell is one point of the sweep, and has one run in the batch being computed. Each fixed point takes one of the cell's
rows.

`orbits.entered` and `orbits.start` are that batch before and after the transient. An output is a further quantity that
the model computes from its state. `setup.size` is the dimension of the state, and `setup.drive` says whether noise or
the time enters the equations. `read` returns one of the measure's columns over all cells, given its handle, which is
the measure's key for it.
"""

from collections.abc import Mapping
from typing import Final

import numpy as np

from ..analysis.orbits.fixed_point_guesses import SearchHints
from ..analysis.orbits.fixed_points import fixed_points
from ..analysis.orbits.stability import Stability
from ..dynamics import Batch
from ..errors import InputError
from ..support import limits
from ..support.arrays import rank_within_run
from .base import Caveat, CellMap, Column, Measure, Orbits, Reader, Row, Setup, shared_columns, shared_handle

STABILITY = ("stable", "saddle", "unstable", "marginal")
TOO_MANY_FIXED_POINTS = Caveat(
    "cut short",
    "the orbit's own point and the stable ones come first",
    "there are too many fixed points to list, or a whole line of them",
)
AT_CORNER = Caveat(
    "not smooth at a point",
    "start an orbit beside it to see what happens",
    "it lies on a kink, a jump or 0/0, so it has no eigenvalues",
)
# This hidden column is 1 in a cell that has such a point.
CORNER_COLUMN: Final = ":corner"
# This hidden column is not 0 in a cell whose list of points may be incomplete. Saved runs hold its name.
CUT_COLUMN: Final = ":cut"
_POSITIONS = ("interior", "boundary")
_JURY = ("jury_fold", "jury_flip", "jury_neimark_sacker")


def max_fixed_points(setup: Setup) -> int:
    """Return the number of fixed points that a cell has room for.

    It grows with the number of species, since competitors can have a fixed point for every subset of them.
    """
    size = setup.size
    if size <= 2:
        return 12
    return 32 if size <= 5 else 64


def check_searchable(measure: Measure, setup: Setup) -> None:
    """Raise `InputError` if the model has noise, or too many species, for fixed points or cycles to be sought."""
    measure.refuse_noise(setup, "no point then stays fixed", "lyapunov, or take the noise out")
    if setup.size > limits.EQUILIBRIUM_VARIABLES:
        raise InputError(f"{measure.name} has a limit of {limits.EQUILIBRIUM_VARIABLES} species; use fewer")


def check_fixed(measure: Measure, setup: Setup, instead: str) -> None:
    """Raise `InputError` unless fixed points can be sought. `instead` is the advice for a periodically forced model."""
    check_searchable(measure, setup)
    if setup.drive.time:
        fix = instead if setup.drive.period else "try period"
        raise InputError(f"{measure.name} needs equations without t, as no point then stays fixed; {fix}")


def search_hints(orbits: Orbits) -> SearchHints:
    """Return the states and scales, taken from each orbit before and after its transient, that guide a search."""
    return SearchHints.from_orbits(orbits.entered, orbits.start)


def stability_of(stability: Stability) -> np.ndarray:
    """Return each point's index into `STABILITY`, or NaN where its stability is undecided."""
    moduli = stability.moduli
    cases = {
        "marginal": stability.is_marginal,
        "stable": moduli[0] < 1,
        "saddle": (moduli < 1).any(axis=0) & (moduli > 1).any(axis=0),
        "unstable": (moduli > 1).all(axis=0),
    }
    return np.select(list(cases.values()), [float(STABILITY.index(label)) for label in cases], np.nan)


def has_corner(run: np.ndarray, stability: Stability, runs: int) -> np.ndarray:
    """Return whether each of the `runs` has a point at which the map is not smooth. `run` gives each point's run."""
    return np.bincount(run, ~stability.is_smooth, runs) > 0


def complex_columns(name: str, size: int) -> list[Column]:
    """Return the columns for the real and imaginary parts of `size` numbers: name_1_re, name_1_im and so on."""
    return [Column(f"{name}_{k + 1}_{part}") for k in range(size) for part in ("re", "im")]


def complex_values(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """Return the contents of the `complex_columns`, by name, from complex `values` that are [point, rank]."""
    # Adding 0.0 turns -0.0 into 0.0, so that no table shows a negative zero.
    parts = {"re": np.real(values) + 0.0, "im": np.where(np.isnan(values), np.nan, np.imag(values) + 0.0)}
    return {f"{name}_{k + 1}_{part}": parts[part][:, k] for k in range(values.shape[1]) for part in parts}


def populations_at(batch: Batch, state: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns that hold each species and each of the model's outputs at `state`, which is [species, run]."""
    return {shared_handle(label): values for label, values in batch.at(state).with_outputs().labelled("").items()}


def into_rows(run: np.ndarray, columns: Mapping[str, np.ndarray], rows: int, runs: int) -> dict[str, np.ndarray]:
    """Return each column as a table [row, run], in which a run's entries fill its rows in order and the rest are NaN.

    `run` gives the run of each entry, and must be sorted. A run's entries beyond `rows` are dropped.
    """
    row = rank_within_run(run)
    fits = row < rows
    tables = {name: np.full((rows, runs), np.nan) for name in columns}
    for name, values in columns.items():
        tables[name][row[fits], run[fits]] = values[fits]
    return tables


class Equilibrium(Measure):
    """This measure lists each fixed point with its eigenvalues, its stability and whether a species is absent."""

    name = "equilibrium"
    describes_dynamics = True
    row, tag = Row.POINT, "stability"
    survives_overflow = maps_the_interior = True
    averages = False
    cost = 1e6

    def columns(self, setup: Setup) -> list[Column]:
        """Return each fixed point's populations, stability and eigenvalues, and a planar map's Jury conditions."""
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
            Column(CORNER_COLUMN, hidden=True, rows=1),
        ]

    def rows(self, setup: Setup) -> int:
        return max_fixed_points(setup)

    def check(self, setup: Setup) -> None:
        check_fixed(self, setup, instead="try cycles")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Search for each cell's fixed points, and return their columns as [row, run].

        The type is "focus" if any eigenvalue is complex. The position is "boundary" if a population that cannot be
        negative is 0.
        """
        system, rows = orbits.entered.system, self.rows(orbits.setup)
        points = fixed_points(orbits.entered, orbits.once(search_hints), rows)
        eigenvalues = points.stability.eigenvalues.T
        columns = {
            **populations_at(orbits.entered.take(points.run), points.state),
            "spectral_radius": points.stability.spectral_radius,
            "stability": stability_of(points.stability),
            "type": np.where(np.isnan(eigenvalues).any(axis=1), np.nan, (np.imag(eigenvalues) != 0).any(axis=1)),
            "position": (points.state[system.nonnegative_rows] == 0).any(axis=0),
            **complex_values("eigenvalue", eigenvalues),
        }
        if system.size == 2:
            # These are the Jury conditions. The point is stable where all three are positive.
            trace, determinant = np.real(eigenvalues.sum(axis=1)), np.real(eigenvalues.prod(axis=1))
            columns |= dict(zip(_JURY, (1 - trace + determinant, 1 + trace + determinant, 1 - determinant)))
        runs = orbits.entered.runs
        hidden = {CUT_COLUMN: points.incomplete, CORNER_COLUMN: has_corner(points.run, points.stability, runs)}
        return into_rows(points.run, columns, rows, runs) | hidden

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return the notices for the user that a list is incomplete or a point undecided, with a mask of their runs."""
        return {TOO_MANY_FIXED_POINTS: read(CUT_COLUMN) == 1, AT_CORNER: read(CORNER_COLUMN) == 1}

    def map_pages(self, setup: Setup) -> list[str]:
        """Return the names of the columns that are offered as heatmaps."""
        return ["stability", "spectral_radius"]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Return a heatmap of the column at each cell's interior fixed point, where no species is absent.

        If there are several, the least value is shown. For the spectral radius, that is the most stable point's. For
        stability, it is the label that comes first in `STABILITY`.
        """
        interior = read("position") == _POSITIONS.index("interior")
        least = np.fmin.reduce(np.where(interior, read(column.handle), np.nan), axis=-1)
        if column.handle != self.tag:
            return CellMap(least, column.labels or None)
        indices = np.where(known & np.isnan(least), len(STABILITY) + interior.any(axis=-1), least)
        return CellMap(indices, [*STABILITY, "none", "not smooth"], "interior fixed point")
