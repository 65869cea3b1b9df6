"""This module defines the scene, which is all that the user has chosen to see.

An experiment has two sizes, or qualities: the full "paper" size, and a reduced "scout" size that is quick to compute.
Its figure has pages, each of which shows some of the measured columns. A cell is one value of each swept parameter.

A scene's source is the model, preset, file or saved run that was opened. A saved run is a folder of results on disk. An
axis is a range if it has a `span`, and otherwise a list.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from ....engine import Experiment
from ....engine.experiment import Quality
from ....engine.parameters import Axis, Numbering, Value
from ....engine.storage.saved_run import SavedRun
from ...plots.views import pages
from ...shared.sources import Source
from .alignment import aligned


@dataclass(frozen=True)
class Scene:
    """A scene is an experiment at one size and on one page.

    Every change makes a new scene, so that undo can return to the old one.
    """

    experiment: Experiment  # This is always at paper size. `shown` has it at the chosen size.
    source: Source
    quality: Quality = Quality.SCOUT
    page_wanted: str = ""
    saved: SavedRun | None = None  # This is a saved run that holds exactly these cells, if there is one.
    edited: bool = False
    # This is the experiment as it was opened. It is None until the first edit or zoom.
    opened: Experiment | None = field(default=None, compare=False, repr=False)
    # These are the scenes before each zoom or pan, oldest first, for going back.
    earlier_zooms: tuple["Scene", ...] = field(default=(), compare=False, repr=False)
    pinned: "Scene | None" = None  # This scene is drawn beside the present one, to be compared with it.
    shows_difference: bool = False  # If this is true, the present figure less the pinned one is drawn in their place.

    @property
    def alone(self) -> "Scene":
        """This is the scene with nothing pinned."""
        return replace(self, pinned=None, shows_difference=False)

    @cached_property
    def beside(self) -> "Scene":
        """This is the pinned scene as it is drawn, which is at the present size and zoom."""
        assert self.pinned
        is_resized = self.pinned.experiment.scout and self.pinned.quality is not self.quality
        sized = self.pinned.resized(self.quality) if is_resized else self.pinned
        return sized._successor(replace(sized, experiment=aligned(sized.shown, self.shown)))

    @property
    def sides(self) -> list["Scene"]:
        """These are the scenes whose results are needed: this one, and then any that is beside it."""
        return [self, self.beside] if self.pinned else [self]

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def is_altered(self) -> bool:
        """This is true if the experiment differs from the one that the scene's name stands for.

        Unlike `edited`, it counts a zoom, and a switch to another of the values that a preset offers.
        """
        return self.edited or (self.opened is not None and self.opened != self.experiment)

    @cached_property
    def shown(self) -> Experiment:
        """This is the experiment at the chosen size, which is the one that is computed and drawn."""
        return self.experiment.at(self.quality)

    @cached_property
    def pages(self) -> list[str]:
        """These are the names of the figure's pages."""
        return pages(self.shown)

    @property
    def page(self) -> str:
        """This is the page on show: the one that was asked for if the figure has it, and otherwise the first."""
        return self.page_wanted if self.page_wanted in self.pages else self.pages[0]

    def edited_to(self, experiment: Experiment) -> "Scene":
        """Return the scene with an edited experiment.

        Raise InputError if that is not valid at the chosen size. A change of axes forgets the earlier zooms.
        """
        earlier_zooms = self.earlier_zooms if experiment.swept == self.experiment.swept else ()
        return self._successor(replace(self, experiment=experiment, edited=True, earlier_zooms=earlier_zooms))

    def zoomed_to(self, experiment: Experiment) -> "Scene":
        """Return the scene with a zoomed or panned experiment, remembering this scene for going back."""
        return self._successor(replace(self, experiment=experiment, earlier_zooms=(*self.earlier_zooms, self)))

    def resized(self, quality: Quality) -> "Scene":
        """Return the scene at another size, to which its saved run no longer applies."""
        return replace(self, quality=quality, saved=None)

    def _successor(self, scene: "Scene") -> "Scene":
        """Return `scene` as this one's successor, which keeps the saved run only if its numbers would be the same."""
        scene = replace(scene, opened=self.opened or self.experiment)
        return scene if scene.shown.identity() == self.shown.identity() else replace(scene, saved=None)

    def cell_near(self, values: Mapping[str, Value], grid: Experiment | None = None) -> dict[str, Value]:
        """Return the swept parameters' values at the cell nearest to `values`.

        A parameter that `values` lacks is taken at its unswept value. The cells are those of `grid`, if that is given.

        Parameters that are linked to an axis, and so move in step with it, are included. A sample is given by its
        number.
        """
        cell: dict[str, Value] = {}
        grid = grid or self.shown
        for axis in grid.axes:
            if isinstance(axis, Numbering):
                index = min(int(values.get(axis.name, 1)), axis.count) - 1
            else:
                index = _nearest_index(axis, values.get(axis.name, grid.values[axis.name]))
            cell |= {parameter_axis.name: parameter_axis.value(index) for parameter_axis in grid.along(axis)}
        return cell


def _nearest_index(axis: Axis, value: Value) -> int:
    """Return the index of the axis's value nearest to `value`, or the middle index if a list lacks that value."""
    if not axis.span or isinstance(value, str):
        return axis.listed.index(value) if value in axis.listed else axis.count // 2
    return round(min(max(float(axis.position(value)), 0), axis.count - 1))
