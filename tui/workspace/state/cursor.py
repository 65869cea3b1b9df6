"""A point on a figure, and what is there."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ....engine.experiment import ViewKind
from ....engine.measures.base import Style
from ....engine.parameters import Value
from ...plots.draw import Picture
from ...plots.figure import Figure, Heat, Panel, Scale
from ...plots.views import Data
from ...plots.views.data import spelled
from ...plots.views.table import cell_text
from ...text.formats import short

_MOST_READINGS = 6


class Side(StrEnum):
    """A direction on a figure. Its value is the key of a view that names the axis there."""

    X = "x"
    Y = "y"


@dataclass(frozen=True)
class Cursor:
    """A panel's number, and a place in that panel's own units."""

    panel: int
    x: float
    y: float

    @classmethod
    def on(cls, figure: Figure, values: Mapping[str, Value], panel: int = 0) -> "Cursor":
        """At `values`, and in the middle of any scale that they are not on."""
        own = figure.panels[panel]
        return cls(panel, _place_of(values, own.x), _place_of(values, own.y))

    def carried(self, old: Figure, new: Figure, values: Mapping[str, Value]) -> "Cursor":
        """Where it was, as far as the new figure has the same scales; otherwise at `values`."""
        fresh = Cursor.on(new, values, min(self.panel, len(new.panels) - 1))
        before, after = old.panels[self.panel], new.panels[fresh.panel]
        x = _inside(after.x, self.x) if _same(before.x, after.x) else fresh.x
        y = _inside(after.y, self.y) if _same(before.y, after.y) else fresh.y
        return Cursor(fresh.panel, x, y)

    def along(self, side: Side) -> float:
        return self.x if side is Side.X else self.y

    def put(self, side: Side, value: float) -> "Cursor":
        return replace(self, x=value) if side is Side.X else replace(self, y=value)

    def in_next_panel(self, figure: Figure) -> "Cursor":
        """At the same x, and as high up."""
        number = (self.panel + 1) % len(figure.panels)
        up = float(figure.panels[self.panel].y.fraction(self.y))
        return Cursor(number, self.x, figure.panels[number].y.value(up))

    def moved(self, picture: Picture, across: int, up: int, fine: bool = False) -> "Cursor":
        """By about a character; or `fine`, by one cell or the least that shows."""
        panel, area = picture.figure.panels[self.panel], picture.areas[self.panel]
        if fine:
            area = area.times(*picture.grain)
        x, y = _step(panel.x, self.x, across, area.width, fine), _step(panel.y, self.y, up, area.height, fine)
        return replace(self, x=x, y=y)

    def position(self, picture: Picture, grain: tuple[int, int] = (1, 1)) -> tuple[int, int]:
        """The character that it is on; or the pixel, where a character has so many."""
        panel, area = picture.figure.panels[self.panel], picture.areas[self.panel].times(*grain)
        across = int(np.clip(panel.x.fraction(self.x) * area.width, 0, area.width - 1))
        up = int(np.clip(panel.y.fraction(self.y) * area.height, 0, area.height - 1))
        return area.left + across, area.top + area.height - 1 - up

    def on_its_cell(self, figure: Figure) -> "Cursor":
        """In the middle of it, along the scales that have cells."""
        panel = figure.panels[self.panel]
        return replace(self, x=_middle(panel.x, self.x), y=_middle(panel.y, self.y))

    @classmethod
    def at(cls, picture: Picture, column: float, row: float, panel: int | None = None) -> "Cursor | None":
        """In the given panel, as near as it goes; or in whichever is there. A character's middle is at + 0.5."""
        for number, area in picture.areas.items():
            own = picture.figure.panels[number]
            on_table = own.table and area.holds(area.left, row)
            if number == panel or (panel is None and (area.holds(column, row) or on_table)):
                across, down = (column - area.left) / area.width, (row - area.top) / area.height
                return cls(number, own.x.value(min(max(across, 0), 1)), own.y.value(1 - min(max(down, 0), 1)))
        return None

    def cell(self, figure: Figure, data: Data) -> dict[str, Value]:
        places = figure.panels[self.panel].locate(self.x, self.y)
        cell: dict[str, Value] = {}
        for name, place in places.items():
            cell |= {axis.name: axis.value(place) for axis in data.experiment.along(data.axes[name])}
        return cell

    def readout(self, figure: Figure, data: Data) -> str:
        panel, result = figure.panels[self.panel], data.result
        places = panel.locate(self.x, self.y)
        cell = self.cell(figure, data)
        words = [f"{name}={x if isinstance(x, str) else short(x, _digits(data, name))}" for name, x in cell.items()]
        layout = data.experiment.layout
        single = [key for key in layout.keys if not layout.fields[key].rows]
        if figure.kind in (ViewKind.PHASE, ViewKind.SERIES, ViewKind.BIFURCATION):
            for scale, at in ((panel.x, self.x), (panel.y, self.y)):
                if scale.cells is None and scale.label not in single:  # such a column has its own reading below
                    words.append(f"{scale.label}={short(at)}")
        if figure.kind is ViewKind.SITES:
            words.append(_at_site(panel, self.x, self.y))
        index = tuple(places.get(name, 0) for name in data.axes)
        if not data.known[index]:
            return " ".join([*words, " not computed yet"])
        shown = [key for key in figure.columns if not data.field(key).rows]
        others = [] if data.experiment.average else [key for key in single if key not in shown]  # slow to average
        flat = np.array([np.ravel_multi_index(index, result.shape) if index else 0])
        caveats = {caveat.state: caveat.remedy for caveat in result.caveats(flat)}
        words += [f" {state}: {remedy}" for state, remedy in caveats.items()]  # first, as the line may be cut
        for key in [*dict.fromkeys(shown), *others][:_MOST_READINGS]:
            value = data.numbers(key)[index] if key in shown else result.read(key, flat)[0, 0]
            text = cell_text(data, key, float(value), 4)
            if text not in caveats:
                words.append(f" {text}" if data.field(key).column.style is Style.VERDICT else f" {key}={text}")
        return " ".join(words).strip()


def _place_of(values: Mapping[str, Value], scale: Scale) -> float:
    value = values.get(scale.label)
    if scale.names and value is not None:
        return _inside(scale, scale.names.index(spelled(value)) if spelled(value) in scale.names else 0)
    return _inside(scale, value)


def _inside(scale: Scale, place: Value | None) -> float:
    on_it = isinstance(place, float | int) and scale.low <= place <= scale.high
    return float(place or 0) if on_it else scale.value(0.5)


def _middle(scale: Scale, value: float) -> float:
    return value if scale.cells is None else float(scale.cells[scale.nearest(value)])


def _same(scale: Scale, other: Scale) -> bool:
    return (scale.label, scale.names) == (other.label, other.names)


def _digits(data: Data, name: str) -> int:
    """Enough to tell a cell from its neighbours."""
    axis = data.experiment.swept[name]
    if not axis.span or axis.span[0] == axis.span[1]:
        return 7
    if axis.log:
        return max(0, int(np.log10(axis.count / abs(np.log(axis.span[1]) - np.log(axis.span[0]))))) + 3
    return int(np.log10(max(map(abs, axis.span)) * axis.count / abs(axis.span[1] - axis.span[0]))) + 2


def _step(scale: Scale, value: float, direction: int, steps: int, fine: bool) -> float:
    """By one of so many steps along the scale, in whole cells where there are cells."""
    if not direction:
        return value
    if scale.cells is None:
        return scale.value(float(np.clip(scale.fraction(value) + direction / steps, 0, 1)))
    cells = np.sort(scale.cells)
    place = replace(scale, cells=cells).nearest(value) + direction * (1 if fine else max(1, len(cells) // steps))
    return float(cells[np.clip(place, 0, len(cells) - 1)])


def _at_site(panel: Panel, x: float, y: float) -> str:
    """In a picture of a lattice."""
    heat, row, column = panel.layers[0], panel.y.nearest(y), panel.x.nearest(x)
    assert isinstance(heat, Heat) and panel.x.cells is not None
    size = short(float(np.nan_to_num(heat.values[row, column])))
    if panel.aspect:
        return f"{panel.quantity}{row + 1}_{column + 1}={size}"
    return f"t={panel.x.cells[column]:.0f} {panel.quantity}{row + 1}={size}"
