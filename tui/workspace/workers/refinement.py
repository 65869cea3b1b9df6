"""This module adds points to a finished figure's axes, until there is about one for each pixel.

It applies only to a scene (what the user has chosen to see) at scout size, which is the quick, reduced size of an
experiment. The figure pane refines a step at a time while the user is idle.

A rendered figure is one picture of a scene. Its `areas` are the panels' sizes in characters, and its `grain` is the
pixels across and down one character. A panel's x or y scale has `cells` if it shows a swept parameter, which its `key`
names. A linked parameter is one that moves in step with an axis.
"""

from collections.abc import Mapping

from ....engine import Experiment, InputError
from ....engine.experiment import Quality, revised
from ..state.alignment import aligned
from ..state.rendered_figure import RenderedFigure
from ..state.scene import Scene

_MIN_REFINABLE_POINTS = 50  # Whoever asks for fewer points than this wants exactly those values.
_ENOUGH_POINTS_PER_PIXEL = 0.7  # An axis with this many points for each pixel is fine enough.


def finer_counts(rendered: RenderedFigure) -> dict[str, int]:
    """Return the number of points that each refinable axis should have next, or {} if none needs more.

    A step puts a new point between each pair of neighbours, so the old points need not be computed again.
    """
    scene, experiment, picture = rendered.scene, rendered.data.experiment, rendered.picture
    number, area = next(iter(picture.areas.items()))
    panel, counts = rendered.figure.panels[number], {}
    for scale, pixels in ((panel.x, area.width * picture.grain[0]), (panel.y, area.height * picture.grain[1])):
        if scale.cells is not None and _is_refinable(scene, scale.key):
            count = experiment.axis(scale.key).count
            counts[scale.key] = 2 * count - 1 if count < _ENOUGH_POINTS_PER_PIXEL * pixels else count
    return counts if any(experiment.axis(name).count != count for name, count in counts.items()) else {}


def refined(scene: Scene, counts: Mapping[str, int]) -> list[Experiment]:
    """Return the experiments of the scene's sides with `counts` points on the named axes, or none if they cannot."""
    shown = scene.shown
    only_adds_points = all(
        _is_refinable(scene, name) and count >= shown.axis(name).count for name, count in counts.items()
    )
    if not counts or not only_adds_points or any(side.saved for side in scene.sides):
        return []
    try:
        finer = revised(shown, {}, {name: shown.axis(name).with_count(count) for name, count in counts.items()})
    except InputError:  # The larger sweep exceeds one of the engine's limits.
        return []
    return [finer, *(aligned(side.shown, finer) for side in scene.sides[1:])]


def _is_refinable(scene: Scene, name: str) -> bool:
    """Return whether points may be added to the axis `name`.

    It must be a range of many real values, with no parameter linked to it, in a scene that is at scout size and is not
    from a saved run.
    """
    experiment = scene.experiment
    axis = next((axis for axis in experiment.kept_axes if axis.name == name), None)
    if scene.quality is not Quality.SCOUT or scene.saved or not (axis and axis.span) or name in experiment.linked:
        return False
    return axis.count >= _MIN_REFINABLE_POINTS and not experiment.model.parameter(name).whole
