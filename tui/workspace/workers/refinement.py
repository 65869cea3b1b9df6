"""More cells for a scout figure, up to what the screen can show."""

from collections.abc import Mapping

from ....engine import Experiment, InputError
from ....engine.experiment import Quality, revised
from ..state.rendered_figure import RenderedFigure
from ..state.scene import Scene

_FEW_POINTS = 50  # whoever asks for fewer wants those very cells
_ENOUGH = 0.8  # cells for each pixel


def finer_counts(rendered: RenderedFigure) -> dict[str, int]:
    """The next step for each axis that is coarser than its picture: at most twice the points."""
    scene, experiment, picture = rendered.scene, rendered.data.experiment, rendered.picture
    number, area = next(iter(picture.areas.items()))
    panel, counts = rendered.figure.panels[number], {}
    for scale, pixels in ((panel.x, area.width * picture.grain[0]), (panel.y, area.height * picture.grain[1])):
        if scale.cells is not None and _is_refinable(scene, scale.key):
            count = experiment.axis(scale.key).count
            counts[scale.key] = min(2 * count - 1, pixels) if count < _ENOUGH * pixels else count
    return counts if any(experiment.axis(name).count != count for name, count in counts.items()) else {}


def refined(scene: Scene, counts: Mapping[str, int]) -> Experiment | None:
    """None if it cannot have those points."""
    shown = scene.shown
    if not counts or not all(_is_refinable(scene, name) and n >= shown.axis(name).count for name, n in counts.items()):
        return None
    try:
        return revised(shown, {}, {name: shown.axis(name).with_count(count) for name, count in counts.items()})
    except InputError:  # over a limit
        return None


def _is_refinable(scene: Scene, name: str) -> bool:
    experiment = scene.experiment
    axis = next((axis for axis in experiment.kept_axes if axis.name == name), None)
    if scene.quality is not Quality.SCOUT or scene.saved or not (axis and axis.span) or name in experiment.linked:
        return False
    return axis.count >= _FEW_POINTS and not experiment.model.parameter(name).whole
