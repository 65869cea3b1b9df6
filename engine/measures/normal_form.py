"""This module measures whether each bifurcation is supercritical or subcritical, and finds codimension-two points.

The method is reduction to the centre manifold, whose normal-form coefficient gives the criticality (Kuznetsov 2004). It
gives no coefficient if there is a strong resonance, if a further eigenvalue is critical, or if the map is not smooth.
Over two axes, codimension-two points are located by Newton's method from the bifurcations nearby. Both methods are in
`analysis/continuation`.

A cell is one point of the sweep, and has one run (orbit). A parameter path is a swept axis along which fixed points or
cycles are followed. `read` returns one of the measure's columns, given its handle (see `Column.handle`).

A plane is a sweep with two paths, and a position on a path is counted in continuation steps. Each point that a cell
finds takes one of its rows. `orbits.entered` is the batch of runs before their transient, and `orbits.once(f)` computes
`f(orbits)` once for all measures.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..analysis.continuation.codimension_two import CodimensionTwoType, codimension_two_points
from ..analysis.continuation.normal_forms import Criticality, map_to_differentiate, normal_forms
from ..analysis.numerics import tolerances
from .base import Caveat, Column, Markers, Orbits, Reader, Setup, shared_handle
from .bifurcations import KINDS, Bifurcations, batch_at_points, locate_bifurcations, paths_of

CODIMENSION_TWO_KINDS = tuple(kind.name.lower().replace("_", "-", 1).replace("_", ":") for kind in CodimensionTwoType)
CRITICALITIES = tuple(kind.name.lower() for kind in Criticality if kind is not Criticality.NONE)
NOT_SMOOTH = Caveat(
    "without a coefficient",
    "write the equations smoothly, in a model file",
    "at a bifurcation the map has a corner, or is Python that cannot be traced",
)
# A cell has this many rows more than it has for `bifurcations`.
_CODIMENSION_TWO_ROWS = 4
# Points are sorted by this many of their comparison keys: the group, the type and the position on the first path.
_SORTING_KEYS = 3


class NormalForm(Bifurcations):
    """This measure adds each bifurcation's coefficient and criticality, and rows for the codimension-two points."""

    name = "normal-form"
    describes_dynamics = True
    kinds = (*KINDS, *CODIMENSION_TWO_KINDS)
    overlaps = True
    line_styles = ("super", "sub", "degenerate")
    isolated_kinds = CODIMENSION_TWO_KINDS

    def columns(self, setup: Setup) -> list[Column]:
        return [
            *super().columns(setup),
            Column("coefficient"),
            Column("criticality", CRITICALITIES),
            Column(":rough", hidden=True, rows=1),
        ]

    def rows(self, setup: Setup) -> int:
        return super().rows(setup) + _CODIMENSION_TWO_ROWS

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return the rows, and mark in ":rough" each cell with a bifurcation at which the map is not smooth."""
        if not (columns := super().compute(orbits)):
            return columns
        located = orbits.once(locate_bifurcations)
        _, smooth = map_to_differentiate(located.batch, located.points.state, located.points.scale)
        return {**columns, ":rough": np.bincount(located.points.run, ~smooth, orbits.entered.runs) > 0}

    def _row_groups(self, orbits: Orbits) -> list[dict[str, np.ndarray]]:
        """Return the bifurcations' columns with their coefficients and, in a plane, the codimension-two points'."""
        setup, located, paths = orbits.setup, orbits.once(locate_bifurcations), paths_of(orbits.setup)
        points = located.points
        coefficient, criticality = normal_forms(located.batch, points.state, points.scale, points.kind)
        added = {"coefficient": coefficient, "criticality": np.where(criticality < 0, np.nan, criticality)}
        groups = [super()._row_groups(orbits)[0] | added]
        if len(paths) == 2:
            # Degenerate points start no search, since a whole curve of them has no point that stands out.
            ordinary = criticality != Criticality.DEGENERATE
            has_coefficient = np.isfinite(coefficient[ordinary])
            special = codimension_two_points(orbits.entered, paths, points.take(ordinary), has_coefficient)
            columns = self._columns_at(setup, special, batch_at_points(special, orbits.entered, paths))
            columns |= dict.fromkeys(added, np.full(len(special), np.nan))
            is_new = ~_is_duplicate(setup, special.run, columns.__getitem__)
            groups.append({name: values[is_new] for name, values in columns.items()})
        return groups

    def repeated(self, read: Reader, setup: Setup) -> np.ndarray:
        """Return a mask [*cell, row] of the codimension-two points that another cell of their plane also gives.

        Neighbouring cells may converge on the same point, and the result hides these copies so that it is listed once.
        """
        kinds, paths = read(self.tag), paths_of(setup)
        indices = np.nonzero(kinds >= len(KINDS))
        # Points lie in one plane if they agree on every axis that is not a path. The zeros keep the key non-empty.
        other_indices = [at for at, axis in zip(indices, setup.axes) if all(axis is not path.axis for path in paths)]
        plane_keys = np.array([0 * indices[0], *other_indices])
        plane = np.unique(plane_keys, axis=1, return_inverse=True)[1].ravel()
        repeated = np.zeros(kinds.shape, bool)
        repeated[indices] = _is_duplicate(setup, plane, lambda name: read(name)[indices])
        return repeated

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        return {**super().caveats(read, setup), NOT_SMOOTH: read(":rough") == 1}

    def markers(self, read: Reader, setup: Setup) -> Markers:
        """Return the bifurcations to draw, with a line style that shows their criticality."""
        return replace(super().markers(read, setup), line_style=read("criticality"))


def _is_duplicate(setup: Setup, group: np.ndarray, read: Reader) -> np.ndarray:
    """Return a mask of the codimension-two points that repeat another of their `group`, leaving one of each unmarked.

    The points are sorted, and each is compared with the one 1, 2, ... before it, until no such pair is close in the
    sorting keys.
    """
    is_duplicate = np.zeros(len(group), bool)
    if not len(group):
        return is_duplicate
    keys = np.array(list(_comparison_keys(setup, group, read)))
    order = np.lexsort(keys[:_SORTING_KEYS][::-1])
    keys = keys[:, order]
    for offset in range(1, len(group)):
        differs = np.abs(keys[:, offset:] - keys[:, :-offset]) >= 1
        if differs[:_SORTING_KEYS].any(axis=0).all():
            break
        is_duplicate[order[offset:][~differs.any(axis=0)]] = True
    return is_duplicate


def _comparison_keys(setup: Setup, group: np.ndarray, read: Reader) -> Iterator[np.ndarray]:
    """Yield arrays [point], scaled so that two points are the same if they differ by less than 1 in all of them.

    They are the group, the type and period together, the position on each path, and the size of each population.
    """
    yield group
    yield read("bifurcation") + len(NormalForm.kinds) * (read("cycle_period") if setup.periods else 0)
    for path in paths_of(setup):
        position = path.axis.position(read(shared_handle(path.axis.name))) * path.steps_per_cell
        yield position / tolerances.SAME_CODIMENSION_TWO_POSITION
    for label in setup.labels:
        sizes = np.nan_to_num(read(shared_handle(label)))
        yield sizes / (tolerances.SAME_CODIMENSION_TWO_STATE * max(np.abs(sizes).max(), tolerances.LEAST_DIVISOR))
