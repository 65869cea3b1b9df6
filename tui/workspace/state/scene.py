"""All that the user has chosen to see."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from ....engine import Experiment
from ....engine.experiment import Quality
from ....engine.parameters import Axis, Value
from ....engine.storage.saved_run import SavedRun
from ...plots.views import pages
from ...shared.sources import Source


@dataclass(frozen=True)
class Scene:
    """An experiment at one size and on one page. Every change makes a new scene, which is what undo returns to."""

    experiment: Experiment  # at paper size
    source: Source
    quality: Quality = Quality.SCOUT
    page_wanted: str = ""
    saved: SavedRun | None = None  # that holds these very cells
    edited: bool = False
    opened: Experiment | None = field(default=None, compare=False, repr=False)  # the source's own, once it is left
    # The scene before each zoom or pan, for going back.
    wider: tuple["Scene", ...] = field(default=(), compare=False, repr=False)

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def is_altered(self) -> bool:
        """Whether it is other than what its name stands for, even if only by a zoom or one of its own choices."""
        return self.edited or (self.opened is not None and self.opened != self.experiment)

    @cached_property
    def shown(self) -> Experiment:
        return self.experiment.at(self.quality)

    @cached_property
    def pages(self) -> list[str]:
        return pages(self.shown)

    @property
    def page(self) -> str:
        return self.page_wanted if self.page_wanted in self.pages else self.pages[0]

    def edited_to(self, experiment: Experiment) -> "Scene":
        """Raises InputError if it is not valid at this size."""
        wider = self.wider if experiment.axes == self.experiment.axes else ()
        return self._succeeded_by(replace(self, experiment=experiment, edited=True, wider=wider))

    def zoomed_to(self, experiment: Experiment) -> "Scene":
        return self._succeeded_by(replace(self, experiment=experiment, wider=(*self.wider, self)))

    def resized(self, quality: Quality) -> "Scene":
        return replace(self, quality=quality, saved=None)

    def _succeeded_by(self, scene: "Scene") -> "Scene":
        """The saved run goes along only while the numbers are the same."""
        scene = replace(scene, opened=self.opened or self.experiment)
        return scene if scene.shown.identity() == self.shown.identity() else replace(scene, saved=None)

    def cell_near(self, values: Mapping[str, Value], grid: Experiment | None = None) -> dict[str, Value]:
        """The swept parameters' values at the cell nearest to `values`, or else to the model's defaults."""
        cell: dict[str, Value] = {}
        grid = grid or self.shown
        for axis in grid.axes:
            place = _place_near(axis, values.get(axis.name, grid.values[axis.name]))
            cell |= {each.name: each.value(place) for each in grid.along(axis)}
        return cell


def _place_near(axis: Axis, value: Value) -> int:
    if not axis.span or isinstance(value, str):
        return axis.listed.index(value) if value in axis.listed else axis.count // 2
    return round(min(max(float(axis.position(value)), 0), axis.count - 1))
