"""Whether each bifurcation is soft or hard, and the points of codimension two."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..analysis.continuation.codimension_two import CodimensionTwoType, codimension_two_points
from ..analysis.continuation.multilinear_forms import is_smooth
from ..analysis.continuation.normal_forms import Criticality, normal_forms
from ..analysis.numerics import tolerances
from .base import Caveat, Column, Markers, Orbits, Reader, Setup, own_values
from .bifurcations import KINDS, Bifurcations, batch_at_points, locate_bifurcations, paths_of

CODIMENSION_TWO_KINDS = tuple(kind.name.lower().replace("_", "-", 1).replace("_", ":") for kind in CodimensionTwoType)
CRITICALITIES = tuple(each.name.lower() for each in Criticality if each is not Criticality.NONE)
NOT_SMOOTH = Caveat(
    "without a coefficient",
    "write the equations smoothly, in a model file",
    "at a bifurcation the map has a corner, or is Python that cannot be traced",
)
_MORE_ROWS = 4


class NormalForm(Bifurcations):
    name = "normal-form"
    meaning = "the bifurcations with their coefficients and criticality, and the points of codimension two"
    kinds = (*KINDS, *CODIMENSION_TWO_KINDS)
    overlaps = True
    line_styles, isolated_kinds = ("super", "sub", "degenerate"), CODIMENSION_TWO_KINDS

    def columns(self, setup: Setup) -> list[Column]:
        return [
            *super().columns(setup),
            Column("coefficient"),
            Column("criticality", CRITICALITIES),
            Column(":rough", hidden=True, rows=1),
        ]

    def rows(self, setup: Setup) -> int:
        return super().rows(setup) + _MORE_ROWS

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        if not (columns := super().compute(orbits)):
            return columns
        seen = orbits.once(locate_bifurcations)
        rough = ~is_smooth(seen.batch, seen.found.state, seen.found.scale)
        return {**columns, ":rough": np.bincount(seen.found.run, rough, orbits.entered.runs) > 0}

    def _parts(self, orbits: Orbits) -> list[dict[str, np.ndarray]]:
        setup, seen, paths = orbits.setup, orbits.once(locate_bifurcations), paths_of(orbits.setup)
        coefficient, criticality = normal_forms(seen.batch, seen.found.state, seen.found.scale, seen.found.kind)
        verdicts = {"coefficient": coefficient, "criticality": np.where(criticality < 0, np.nan, criticality)}
        parts = [super()._parts(orbits)[0] | verdicts]
        if len(paths) == 2:
            ordinary = criticality != Criticality.DEGENERATE  # a whole curve of such points has none that stands out
            found = codimension_two_points(
                orbits.entered, paths, seen.found.take(ordinary), np.isfinite(coefficient[ordinary])
            )
            described = self._described(setup, found, batch_at_points(found, orbits.entered, paths))
            described |= dict.fromkeys(verdicts, np.full(len(found), np.nan))
            is_new = ~_repeats(setup, found.run, described.__getitem__)
            parts.append({name: values[is_new] for name, values in described.items()})
        return parts

    def repeated(self, read: Reader, setup: Setup) -> np.ndarray:
        kinds, paths = read(self.tag), paths_of(setup)
        indices = np.nonzero(kinds >= len(KINDS))
        others = [at for at, axis in zip(indices, setup.axes) if all(axis is not path.axis for path in paths)]
        plane = np.unique(np.array([0 * indices[0], *others]), axis=1, return_inverse=True)[1].ravel()
        repeated = np.zeros(kinds.shape, bool)
        repeated[indices] = _repeats(setup, plane, lambda name: read(name)[indices])
        return repeated

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {**super().caveats(read), NOT_SMOOTH: read(":rough") == 1}

    def markers(self, read: Reader, setup: Setup) -> Markers:
        return replace(super().markers(read, setup), line_style=read("criticality"))


def _repeats(setup: Setup, group: np.ndarray, read: Reader) -> np.ndarray:
    """Whether each point of codimension two is the same as an earlier one of its group."""
    repeats = np.zeros(len(group), bool)
    if not len(group):
        return repeats
    marks = np.array(list(_marks(setup, group, read)))
    order = np.lexsort(marks[2::-1])
    marks, gap = marks[:, order], 1
    while (apart := np.abs(marks[:, gap:] - marks[:, :-gap]) >= 1).size and not apart[:3].any(axis=0).all():
        repeats[order[gap:][~apart.any(axis=0)]] = True
        gap += 1
    return repeats


def _marks(setup: Setup, group: np.ndarray, read: Reader) -> Iterator[np.ndarray]:
    """Numbers in which two points differ by 1 or more, unless they are the same."""
    yield group
    yield read("bifurcation") + len(NormalForm.kinds) * (read("cycle_period") if setup.periods else 0)
    for path in paths_of(setup):
        yield (
            path.axis.position(read(own_values(path.axis.name)))
            * path.steps_per_cell
            / tolerances.SAME_CODIMENSION_TWO_POSITION
        )
    for label in setup.labels:
        sizes = np.nan_to_num(read(own_values(label)))
        yield sizes / (tolerances.SAME_CODIMENSION_TWO_STATE * max(np.abs(sizes).max(), tolerances.LEAST_DIVISOR))
