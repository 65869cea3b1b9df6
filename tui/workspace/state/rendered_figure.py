"""A scene as it was drawn at one moment."""

from dataclasses import dataclass

from ....engine.storage.table import RunTable
from ...plots import views
from ...plots.draw import Picture, draw
from ...plots.figure import Figure
from ...terminal.look import Look
from .scene import Scene


@dataclass(frozen=True, eq=False)
class RenderedFigure:
    """It is made off the UI thread, and has all that the cursor needs."""

    scene: Scene
    share: float  # of the result that was known
    data: views.Data
    picture: Picture

    @classmethod
    def of(cls, scene: Scene, result: RunTable, size: tuple[int, int], look: Look, panel: int = 0) -> "RenderedFigure":
        """The result may have more points than the scene, if it has been refined."""
        experiment, axes = scene.shown, result.experiment.axes
        if axes != experiment.axes:
            experiment = experiment.replace(sweep={axis.name: axis for axis in axes})
        share, data = result.share, views.Data(result, experiment)
        return cls(scene, share, data, draw(views.figure(data, scene.page), *size, look, panel))

    @property
    def figure(self) -> Figure:
        return self.picture.figure
