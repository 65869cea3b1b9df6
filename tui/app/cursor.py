"""A point on a figure, and what is there."""

from dataclasses import dataclass, replace

import numpy as np

from ...engine.experiment import ViewKind
from ...engine.measuring import Style
from ...engine.parameters import Value
from ..plots.draw import Picture
from ..plots.figure import Figure, Scale, Table
from ..plots.views import Data
from ..plots.views.table import cell_text
from ..wording import short

_MOST_READINGS = 6


@dataclass(frozen=True)
class Cursor:
    panel: int
    x: float
    y: float

    @classmethod
    def on(cls, figure: Figure, values: dict[str, Value], earlier: "tuple[Cursor, Figure] | None") -> "Cursor":
        """Where it was, as far as this figure has the same axes; otherwise at `values`."""
        number = min(earlier[0].panel, len(figure.panels) - 1) if earlier else 0
        panel, place = figure.panels[number], []
        for name, scale in (("x", panel.x), ("y", panel.y)):
            wanted = values.get(scale.label)
            if earlier and _same(scale, getattr(earlier[1].panels[earlier[0].panel], name)):
                wanted = getattr(earlier[0], name)
            elif scale.names and wanted is not None:
                spelled = wanted if isinstance(wanted, str) else short(wanted, 7)
                wanted = scale.names.index(spelled) if spelled in scale.names else 0
            inside = isinstance(wanted, float | int) and scale.low <= wanted <= scale.high
            place.append(float(wanted or 0) if inside else scale.value(0.5))
        return cls(number, *place)

    def moved(self, picture: Picture, across: int, up: int) -> "Cursor":
        panel, area = picture.figure.panels[self.panel], picture.areas[self.panel]
        return replace(self, x=_step(panel.x, self.x, across, area.width), y=_step(panel.y, self.y, up, area.height))

    def position(self, picture: Picture) -> tuple[int, int]:
        """The character that it is on."""
        panel, area = picture.figure.panels[self.panel], picture.areas[self.panel]
        across = int(np.clip(panel.x.fraction(self.x) * area.width, 0, area.width - 1))
        up = int(np.clip(panel.y.fraction(self.y) * area.height, 0, area.height - 1))
        return area.left + across, area.top + area.height - 1 - up

    @classmethod
    def at(cls, picture: Picture, column: int, row: int, panel: int | None = None) -> "Cursor | None":
        """In the given panel, as near as it goes; or in whichever panel is there."""
        for number, area in picture.areas.items():
            own = picture.figure.panels[number]
            on_table = bool(own.layers) and isinstance(own.layers[0], Table) and area.holds(area.left, row)
            if number == panel or (panel is None and (area.holds(column, row) or on_table)):
                across, down = (column - area.left + 0.5) / area.width, (row - area.top + 0.5) / area.height
                return cls(number, own.x.value(min(max(across, 0), 1)), own.y.value(1 - min(max(down, 0), 1)))
        return None

    def cell(self, figure: Figure, data: Data) -> dict[str, Value]:
        places = figure.panels[self.panel].locate(self.x, self.y)
        axes = [(each, places[name]) for name in places for each in data.experiment.along(data.axes[name])]
        return {each.name: each.value(place) for each, place in axes}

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
        index = tuple(places.get(name, 0) for name in data.axes)
        if not data.known[index]:
            return " ".join([*words, " not computed yet"])
        shown = [key for key in figure.columns if not data.field(key).rows]
        others = [] if data.experiment.average else [key for key in single if key not in shown]  # slow to average
        flat = np.array([np.ravel_multi_index(index, result.shape) if index else 0])
        for key in [*dict.fromkeys(shown), *others][:_MOST_READINGS]:
            value = data.numbers(key)[index] if key in shown else result.read(key, flat)[0, 0]
            text = cell_text(data, key, float(value), 4)
            words.append(f" {text}" if data.field(key).column.style is Style.VERDICT else f" {key}={text}")
        return " ".join(words).strip()


def _same(scale: Scale, other: Scale) -> bool:
    return (scale.label, scale.names) == (other.label, other.names)


def _digits(data: Data, name: str) -> int:
    """Enough to tell a cell from its neighbours."""
    axis = data.experiment.swept[name]
    if not axis.span or axis.span[0] == axis.span[1]:
        return 7
    return int(np.log10(max(map(abs, axis.span)) * axis.count / abs(axis.span[1] - axis.span[0]))) + 2


def _step(scale: Scale, value: float, direction: int, characters: int) -> float:
    """By whole cells, where there are cells, and by about a character."""
    if not direction:
        return value
    if scale.cells is None:
        return scale.value(float(np.clip(scale.fraction(value) + direction / characters, 0, 1)))
    cells = np.sort(scale.cells)
    place = int(np.abs(cells - value).argmin()) + direction * max(1, len(cells) // characters)
    return float(cells[np.clip(place, 0, len(cells) - 1)])
