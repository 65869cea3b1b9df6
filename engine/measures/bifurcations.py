"""Where fixed points bifurcate. Over two axes, these points trace curves."""

from collections.abc import Mapping

import numpy as np

from ..analysis.bifurcations import Line, bifurcations
from ..analysis.crossings import Crossing
from ..errors import InputError
from ..measuring import CellMap, Column, Doubt, Orbits, Reader, Row, Setup, own_values, shared_columns
from ..parameters import Axis
from .equilibrium import Equilibrium, hints_of, into_rows, most_points

KINDS = tuple(kind.name.lower().replace("_", "-") for kind in Crossing if kind is not Crossing.NONE)
_CROWDED = Doubt("crowded", "sweep more points", "there are more bifurcations than rows")


def _smooth_axes(setup: Setup) -> list[Axis]:
    """Those along which the equations keep their shape."""
    axes = []
    for axis in setup.axes:
        parameters = [setup.model.parameter(each.name) for each in (axis, *setup.linked.get(axis.name, ()))]
        if axis.span and axis.count > 1 and not any(each.form or each.whole for each in parameters):
            axes.append(axis)
    return axes


def _moving(setup: Setup) -> list[str]:
    return [each.name for axis in _smooth_axes(setup) for each in (axis, *setup.linked.get(axis.name, ()))]


class Bifurcations(Equilibrium):
    name = "bifurcations"
    meaning = "the flip, fold, transcritical, pitchfork and Neimark-Sacker points between the cells"
    row, tag = Row.CROSSING, "bifurcation"
    lasting = True

    def columns(self, setup: Setup) -> list[Column]:
        return [
            Column("bifurcation", KINDS),
            *shared_columns([*_moving(setup), *setup.labels]),
            Column(":cut", hidden=True),
        ]

    def rows(self, setup: Setup) -> int:
        return 8 if setup.size <= 2 else most_points(setup)

    def check(self, setup: Setup) -> None:
        super().check(setup)
        if not _smooth_axes(setup):
            raise InputError("bifurcations needs a rate swept over a range, as in --sweep r=1:4:100")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        setup, batch = orbits.setup, orbits.entered
        parts: list[dict[str, np.ndarray]] = []
        for axis in _smooth_axes(setup):
            if axis.span and axis.span[0] != axis.span[1]:
                line = Line(axis, tuple(setup.linked.get(axis.name, ())))
                found = bifurcations(batch, orbits.once(hints_of), line)
                coordinates = {name: batch.each(name)[found.run] for name in _moving(setup)} | line.values(found.place)
                populations = batch.take(found.run).but(coordinates).at(found.state).with_outputs().labelled("")
                shared = {own_values(name): values for name, values in (coordinates | populations).items()}
                parts.append({":run": found.run, "bifurcation": found.kind, **shared})
        if not parts:
            return {}
        order = np.argsort(np.concatenate([part[":run"] for part in parts]), kind="stable")
        columns = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
        run, rows = columns.pop(":run"), self.rows(setup)
        return into_rows(run, columns, rows, batch.runs) | {":cut": np.bincount(run, minlength=batch.runs) > rows}

    def doubts(self, read: Reader) -> Mapping[Doubt, np.ndarray]:
        return {_CROWDED: read(":cut") == 1}

    def map_pages(self, setup: Setup) -> list[str]:
        return [self.tag]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """A blank, for the curves to be drawn on."""
        return CellMap(np.full(known.shape, np.nan), [])
