"""This module holds the cursor, which is a point on a figure, and the line of text that reads out the values there.

A figure has one or more panels, each with an x and a y `Scale`. A scale that shows a swept parameter has `cells`, which
are the coordinates of the values that were computed. A cell of the sweep is one value of each swept parameter. A
`Picture` is a figure that has been laid out on the terminal's characters.

`Data` is the result that the figure was drawn from. Each of its columns has a key and a field that describes it. A
field with `rows` has many values for each cell, as an orbit does, so it cannot be read out as one number. A linked
parameter is one that moves in step with a swept one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ....engine import Experiment
from ....engine.experiment import ViewKind
from ....engine.measures.base import Style
from ....engine.parameters import Numbering, Value
from ...plots.draw import Picture
from ...plots.figure import Columns, Figure, Heat, Panel, Scale
from ...plots.views import Data
from ...plots.views.data import spelled
from ...plots.views.table import cell_text
from ...text.formats import short

_MAX_READINGS = 6  # The readout shows at most this many columns.
_READING_DIGITS = 4
_DIGITS_WITHOUT_RANGE = 7


class Side(StrEnum):
    """A side is a direction on a figure. Its value is the key by which a view names the axis in that direction."""

    X = "x"
    Y = "y"


@dataclass(frozen=True)
class Cursor:
    """A cursor is the index of a panel, and a point in the units of that panel's scales."""

    panel: int
    x: float
    y: float

    @classmethod
    def on(cls, figure: Figure, values: Mapping[str, Value], panel: int = 0) -> "Cursor":
        """Return a cursor at the parameter `values`, or in the middle of any scale that they do not lie on."""
        target = figure.panels[panel]
        return cls(panel, _coordinate_of(values, target.x), _coordinate_of(values, target.y))

    def carried(self, old: Figure, new: Figure, values: Mapping[str, Value]) -> "Cursor":
        """Return this cursor, carried over from the `old` figure to the `new` one.

        Along a scale that both figures have, it keeps its coordinate, or goes to the middle if that is now out of
        range. Along any other scale it goes to the parameter `values`.
        """
        fresh = Cursor.on(new, values, min(self.panel, len(new.panels) - 1))
        before, after = old.panels[self.panel], new.panels[fresh.panel]
        x = _value_or_middle(after.x, self.x) if _is_same_quantity(before.x, after.x) else fresh.x
        y = _value_or_middle(after.y, self.y) if _is_same_quantity(before.y, after.y) else fresh.y
        return Cursor(fresh.panel, x, y)

    def along(self, side: Side) -> float:
        """Return the cursor's x or y coordinate."""
        return self.x if side is Side.X else self.y

    def put(self, side: Side, value: float) -> "Cursor":
        """Return the cursor with its x or y coordinate set to `value`."""
        return replace(self, x=value) if side is Side.X else replace(self, y=value)

    def in_next_panel(self, figure: Figure) -> "Cursor":
        """Return the cursor in the next panel, at the same x and at the same fraction of the panel's height."""
        number = (self.panel + 1) % len(figure.panels)
        up = float(figure.panels[self.panel].y.fraction(self.y))
        return Cursor(number, self.x, figure.panels[number].y.value(up))

    def moved(self, picture: Picture, across: int, up: int, fine: bool = False) -> "Cursor":
        """Return the cursor moved by about one character in the given directions, each of which is -1, 0 or 1.

        A `fine` move is one cell, or on a scale without cells, the smallest distance that the picture can show.
        """
        panel, area = picture.figure.panels[self.panel], picture.areas[self.panel]
        if fine:
            area = area.times(*picture.grain)
        x, y = _step(panel.x, self.x, across, area.width, fine), _step(panel.y, self.y, up, area.height, fine)
        return replace(self, x=x, y=y)

    def position(self, picture: Picture, grain: tuple[int, int] = (1, 1)) -> tuple[int, int]:
        """Return the column and row of the character that the cursor is on, counted from the top left.

        If `grain` gives the pixels across and down one character, return the column and row of the pixel instead.
        """
        panel, area = picture.figure.panels[self.panel], picture.areas[self.panel].times(*grain)
        across = int(np.clip(panel.x.fraction(self.x) * area.width, 0, area.width - 1))
        up = int(np.clip(panel.y.fraction(self.y) * area.height, 0, area.height - 1))
        return area.left + across, area.top + area.height - 1 - up

    def snapped_to_cell(self, figure: Figure) -> "Cursor":
        """Return the cursor snapped to the centre of the nearest cell, along the scales that have cells."""
        panel = figure.panels[self.panel]
        return replace(self, x=_cell_centre(panel.x, self.x), y=_cell_centre(panel.y, self.y))

    @classmethod
    def at(cls, picture: Picture, column: float, row: float, panel: int | None = None) -> "Cursor | None":
        """Return the cursor for a mouse position in characters, or None if no panel is there.

        If `panel` is given, return the nearest point in that panel. The centre of a character is at its index plus 0.5.
        """
        for number, area in picture.areas.items():
            candidate = picture.figure.panels[number]
            on_table = candidate.table and area.holds(area.left, row)
            if number == panel or (panel is None and (area.holds(column, row) or on_table)):
                across, down = (column - area.left) / area.width, (row - area.top) / area.height
                across, down = min(max(across, 0), 1), min(max(down, 0), 1)
                return cls(number, candidate.x.value(across), candidate.y.value(1 - down))
        return None

    def cell(self, figure: Figure, data: Data) -> dict[str, Value]:
        """Return the values of the swept parameters at the cursor, with those of any parameters linked to them."""
        indices = figure.panels[self.panel].locate(self.x, self.y)
        cell: dict[str, Value] = {}
        for name, index in indices.items():
            cell |= {axis.name: axis.value(index) for axis in data.experiment.along(data.axes[name])}
        return cell

    def readout(self, figure: Figure, data: Data, with_position: bool = True) -> str:
        """Return the line of text that describes the point under the cursor.

        It gives the coordinates, then any caveats (reasons why the cell's answer is undecided), and then the measured
        values, starting with those that the figure shows. Without `with_position`, it leaves out the coordinates
        that are not parameters, which say only where the cursor is.
        """
        panel, result = figure.panels[self.panel], data.result
        indices = panel.locate(self.x, self.y)
        cell = self.cell(figure, data)
        words = [
            f"{name}={x if isinstance(x, str) else short(x, significant_digits(data.experiment, name))}"
            for name, x in cell.items()
        ]
        others_last: list[str] = []
        if data.experiment.is_sampled:
            # There may be dozens of parameters, so those that are not drawn come last, where the line may be cut off.
            drawn = {panel.x.label, panel.y.label, panel.quantity}
            others_last = [f" {word}" for name, word in zip(cell, words) if name not in drawn]
            words = [word for name, word in zip(cell, words) if name in drawn]
            words[:0] = [f"{name} {at + 1}:" for name, at in indices.items() if isinstance(data.axes[name], Numbering)]
        layout = data.experiment.layout
        scalar_keys = [key for key in layout.keys if not layout.fields[key].rows]
        if panel.reading:
            words.append(panel.reading(self.x, self.y))
        elif with_position and figure.kind in (ViewKind.PHASE, ViewKind.COBWEB, ViewKind.SERIES, ViewKind.BIFURCATION):
            is_beneath = bool(figure.stacked and self.panel) and not any(isinstance(x, Columns) for x in panel.layers)
            for scale, coordinate in ((panel.x, self.x), (panel.y, self.y)):
                # A measured column gets a reading of its own below, as do the curves beneath a diagram.
                if scale.cells is None and scale.label not in scalar_keys and not is_beneath:
                    words.append(f"{scale.label}={short(coordinate)}")
        if figure.kind is ViewKind.SITES:
            words.append(_site_reading(panel, self.x, self.y))
        index = tuple(indices.get(name, 0) for name in data.axes)
        if not data.known[index]:
            return " ".join([*words, " not computed yet"])
        shown = [key for key in figure.columns if not data.field(key).rows and not panel.reading]
        # The other columns are left out of an averaged experiment, as they would be slow to average.
        others = [] if data.experiment.average else [key for key in scalar_keys if key not in shown]
        caveats = {caveat.state: caveat.remedy for caveat in result.caveats(data.position(index))}
        if not data.passing.cells[index]:
            words.append(" fails the test")
        # Caveats come before the readings, because the end of the line may be cut off.
        words += [f" {state}: {remedy}" for state, remedy in caveats.items()]
        for key in [*dict.fromkeys(shown), *others][:_MAX_READINGS]:
            text = cell_text(data, key, data.value(key, index, key in shown), _READING_DIGITS)
            if text not in caveats:
                words.append(f" {text}" if data.field(key).column.style is Style.VERDICT else f" {key}={text}")
        return " ".join([*words, *others_last]).strip()


def _coordinate_of(values: Mapping[str, Value], scale: Scale) -> float:
    """Return the coordinate on `scale` of its parameter's value, or the middle of the scale if there is none.

    On a scale that lists named values, the coordinate is the value's index in the list.
    """
    value = values.get(scale.label)
    if scale.names and value is not None:
        return _value_or_middle(scale, scale.names.index(spelled(value)) if spelled(value) in scale.names else 0)
    return _value_or_middle(scale, value)


def _value_or_middle(scale: Scale, value: Value | None) -> float:
    """Return `value` if it is a number within the scale's range, and otherwise the middle of the scale."""
    is_on_scale = isinstance(value, float | int) and scale.low <= value <= scale.high
    return float(value or 0) if is_on_scale else scale.value(0.5)


def _cell_centre(scale: Scale, value: float) -> float:
    """Return the centre of the cell nearest to `value`, or `value` itself if the scale has no cells."""
    return value if scale.cells is None else float(scale.cells[scale.nearest(value)])


def _is_same_quantity(scale: Scale, other: Scale) -> bool:
    """Return whether two scales show the same quantity, even if over different ranges."""
    return (scale.label, scale.names) == (other.label, other.names)


def significant_digits(experiment: Experiment, name: str) -> int:
    """Return how many significant digits tell a value of the swept parameter `name` from its neighbours."""
    axis = experiment.swept[name]
    if name in experiment.vary:
        return _READING_DIGITS
    if not axis.span or axis.span[0] == axis.span[1]:
        return _DIGITS_WITHOUT_RANGE
    # A value needs about as many digits as there are decades in its size divided by the gap between two cells.
    if axis.log:
        log_width = abs(np.log(axis.span[1]) - np.log(axis.span[0]))
        return max(0, int(np.log10(axis.count / log_width))) + 3
    largest, width = max(map(abs, axis.span)), abs(axis.span[1] - axis.span[0])
    return int(np.log10(largest * axis.count / width)) + 2


def _step(scale: Scale, value: float, direction: int, steps: int, fine: bool) -> float:
    """Return `value` moved along the scale by 1/`steps` of its length, stopping at the ends.

    On a scale that has cells it moves by a whole number of them, which is one if `fine` is set.
    """
    if not direction:
        return value
    if scale.cells is None:
        return scale.value(float(np.clip(scale.fraction(value) + direction / steps, 0, 1)))
    cells = np.sort(scale.cells)
    stride = 1 if fine else max(1, len(cells) // steps)
    index = replace(scale, cells=cells).nearest(value) + direction * stride
    return float(cells[np.clip(index, 0, len(cells) - 1)])


def _site_reading(panel: Panel, x: float, y: float) -> str:
    """Return the reading, such as "N3_4=0.5", of the site at (x, y) in a picture of a lattice.

    A panel with a fixed aspect shows a two-dimensional grid. Any other shows a line of sites against time.
    """
    heat, row, column = panel.layers[0], panel.y.nearest(y), panel.x.nearest(x)
    assert isinstance(heat, Heat) and panel.x.cells is not None
    size = short(float(np.nan_to_num(heat.values[row, column])))
    if panel.aspect:
        return f"{panel.quantity}{row + 1}_{column + 1}={size}"
    return f"t={panel.x.cells[column]:.0f} {panel.quantity}{row + 1}={size}"
