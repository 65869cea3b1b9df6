"""What is on the screen, and what was."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ...engine import Experiment
from ...engine.parameters import Value
from ...engine.storage.saved_run import SavedRun
from ..plots.views import pages

_MOST_UNDOS = 200


@dataclass(frozen=True)
class Scene:
    experiment: Experiment  # at paper size
    name: str
    quality: str = "scout"
    page_wanted: str = ""
    saved: SavedRun | None = None
    model_file: Path | None = None
    edited: bool = False
    # The scene before each zoom or pan, for going back.
    wider: tuple["Scene", ...] = field(default=(), compare=False, repr=False)

    @cached_property
    def shown(self) -> Experiment:
        return self.experiment.at(self.quality)

    @cached_property
    def pages(self) -> list[str]:
        return pages(self.shown)

    @property
    def page(self) -> str:
        return self.page_wanted if self.page_wanted in self.pages else self.pages[0]

    def with_experiment(self, experiment: Experiment, zoomed: bool = False) -> "Scene":
        """Raises InputError if it is not valid at this size."""
        same_axes = experiment.axes == self.experiment.axes
        wider = (*self.wider, self) if zoomed else self.wider if same_axes else ()
        scene = replace(self, experiment=experiment, edited=self.edited or not zoomed, wider=wider)
        same = all(each(scene.shown) == each(self.shown) for each in (Experiment.computation, Experiment.measuring))
        return scene if same and experiment.measures == self.experiment.measures else replace(scene, saved=None)

    def cell_near(self, values: dict[str, Value]) -> dict[str, Value]:
        """The swept parameters' values at the cell nearest to `values`, or else to the model's defaults."""
        cell: dict[str, Value] = {}
        for axis in self.shown.axes:
            wanted = values.get(axis.name, self.shown.values[axis.name])
            if axis.span and not isinstance(wanted, str):
                low, high = axis.span
                along = (min(max(wanted, min(low, high)), max(low, high)) - low) / ((high - low) or 1)
                place = round(along * (axis.count - 1))
            else:
                place = axis.listed.index(wanted) if wanted in axis.listed else axis.count // 2
            cell |= {each.name: each.value(place) for each in self.shown.along(axis)}
        return cell


class History:
    def __init__(self) -> None:
        self.undone: list[Scene] = []
        self.earlier: list[Scene] = []

    def leave(self, scene: Scene) -> None:
        self.earlier = [*self.earlier[-_MOST_UNDOS:], scene]
        self.undone.clear()

    def undo(self, current: Scene) -> Scene:
        self.undone.append(current)
        return self.earlier.pop()

    def redo(self, current: Scene) -> Scene:
        self.earlier.append(current)
        return self.undone.pop()
