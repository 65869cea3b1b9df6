"""Fixed points and their stability."""

from collections.abc import Mapping

import numpy as np

from .. import limits
from ..analysis.fixed_points import fixed_points, is_marginal
from ..analysis.starts import Hints
from ..errors import InputError
from ..measuring import CellMap, Column, Doubt, Measure, Orbits, Reader, Row, Setup, own_values, shared_columns

STABILITY = ("stable", "saddle", "unstable", "marginal")
CUT_SHORT = Doubt(
    "cut short",
    "the orbit's own point and the stable ones come first",
    "there are too many fixed points to list, or a whole line of them",
)
_POSITIONS = ("interior", "boundary")
_JURY = ("jury_fold", "jury_flip", "jury_neimark_sacker")


def most_points(setup: Setup) -> int:
    """For a cell. Competitors have a point for every set of species."""
    size = setup.size
    if size <= 2:
        return 12
    return 32 if size <= 5 else 64


def hints_of(orbits: Orbits) -> Hints:
    return Hints.of(orbits.entered, orbits.start)


def into_rows(run: np.ndarray, columns: Mapping[str, np.ndarray], rows: int, runs: int) -> dict[str, np.ndarray]:
    """Values that each belong to a run, sorted by run, as [row, run]."""
    row = np.arange(len(run)) - np.searchsorted(run, run)
    tables = {name: np.full((rows, runs), np.nan) for name in columns}
    for name, values in columns.items():
        tables[name][row[row < rows], run[row < rows]] = values[row < rows]
    return tables


class Equilibrium(Measure):
    name = "equilibrium"
    meaning = "the fixed points, stable or not, with their eigenvalues"
    row, tag = Row.POINT, "stability"
    survives_overflow = True
    averages = False

    def columns(self, setup: Setup) -> list[Column]:
        size = setup.size
        return [
            *shared_columns(setup.labels),
            Column("spectral_radius"),
            Column("stability", STABILITY),
            *map(Column, _JURY if size == 2 else ()),
            Column("type", ("node", "focus")),
            Column("position", _POSITIONS),
            *(Column(f"eigenvalue_{k + 1}_{part}") for k in range(size) for part in ("re", "im")),
            Column(":cut", hidden=True),
        ]

    def rows(self, setup: Setup) -> int:
        return most_points(setup)

    def check(self, setup: Setup) -> None:
        self.refuse_noise(setup, "no point then stays fixed; try lyapunov, or take the noise out")
        if setup.drive.time:
            raise InputError(f"{self.name} needs equations without t, as no point then stays fixed; try period")
        if setup.size > limits.EQUILIBRIUM_VARIABLES:
            raise InputError(f"{self.name} has a limit of {limits.EQUILIBRIUM_VARIABLES} species; use fewer")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        system, rows = orbits.entered.system, self.rows(orbits.setup)
        points = fixed_points(orbits.entered, orbits.once(hints_of), rows)
        values, moduli = points.eigenvalues, np.abs(points.eigenvalues)
        cases = [
            is_marginal(values),
            moduli[:, 0] < 1,
            moduli[:, -1] < 1,
            moduli[:, -1] > 1,
        ]
        at_points = orbits.entered.take(points.run).at(points.state).with_outputs()
        columns = {
            **{own_values(label): values for label, values in at_points.labelled("").items()},
            "spectral_radius": moduli[:, 0],
            "stability": np.select(cases, [3.0, 0.0, 1.0, 2.0], np.nan),
            "type": (np.imag(values) != 0).any(axis=1),
            "position": (points.state[system.floored_rows] == 0).any(axis=0),
        }
        for rank, value in enumerate(values.T, 1):
            columns |= {f"eigenvalue_{rank}_re": value.real + 0.0, f"eigenvalue_{rank}_im": value.imag + 0.0}
        if system.size == 2:  # the point is stable where all three are positive
            trace, determinant = np.real(values.sum(axis=1)), np.real(values.prod(axis=1))
            columns |= dict(zip(_JURY, (1 - trace + determinant, 1 + trace + determinant, 1 - determinant)))
        return into_rows(points.run, columns, rows, orbits.entered.runs) | {":cut": points.left_out}

    def doubts(self, read: Reader) -> Mapping[Doubt, np.ndarray]:
        return {CUT_SHORT: read(":cut") == 1}

    def map_pages(self, setup: Setup) -> list[str]:
        return ["stability", "spectral_radius"]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Of the interior point; of several, the least value, which is the most stable."""
        interior = read("position") == _POSITIONS.index("interior")
        least = np.fmin.reduce(np.where(interior, read(column.handle), np.nan), axis=-1)
        if column.handle != self.tag:
            return CellMap(least, column.labels or None)
        places = np.where(known & np.isnan(least), len(STABILITY), least)
        return CellMap(places, [*STABILITY, "none"], "interior fixed point")
