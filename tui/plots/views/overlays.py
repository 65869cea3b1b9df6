"""Special points, and the places where they change, drawn over other figures."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....engine.measuring import Row, own_values
from ....engine.models import Role
from ..figure import Ink, Marks
from .data import Data, along


def crossing_marks(
    data: Data, at: Mapping[str, int], x: str, y: str, large: bool = False, interior: bool = False
) -> Iterator[tuple[str, Marks]]:
    """`x` and `y` are axes or populations. With `interior`, only those of points at which all species live."""
    for measure in data.measures(Row.CROSSING):
        fields, read = data.fields(measure), data.reader(measure)
        if own_values(x) not in fields or own_values(y) not in fields:
            continue
        kinds = read(measure.tag)
        if interior:
            for species in {label for x in data.experiment.shapes for role in Role for label in x.labels_of(role)}:
                kinds = np.where(read(own_values(species)) == 0, np.nan, kinds)
        kinds, across, up = (data.section(each, at) for each in (kinds, read(own_values(x)), read(own_values(y))))
        for code, name in enumerate(fields[measure.tag].column.labels):
            if (found := kinds == code).any():
                yield name, Marks(across[found], up[found], Ink(name), large)


def point_marks(data: Data, at: Mapping[str, int], x: str, y: str) -> Iterator[tuple[str, Marks]]:
    """Branches where `x` is an axis; single points where it is a population. The first kind is drawn on top."""
    for measure in data.measures(Row.POINT):
        fields, read = data.fields(measure), data.reader(measure)
        if own_values(y) not in fields or (own_values(x) not in fields and x not in data.axes):
            continue
        kinds, up = data.section(read(measure.tag), at), data.section(read(own_values(y)), at)
        if x in data.axes:
            across = np.broadcast_to(np.asarray(along(data.axes[x]).cells)[:, None], up.shape)
        else:
            across = data.section(read(own_values(x)), at)
        for code, name in reversed(list(enumerate(fields[measure.tag].column.labels))):
            if (found := kinds == code).any():
                yield name, Marks(across[found], up[found], Ink(name), large=x not in data.axes)
