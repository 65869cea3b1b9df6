"""This module finds the figure that answers a question about the scene on show, with no further setting.

A scene is all that the user has chosen to see. A question is named by its measure, or by its search. A figure that
cannot show the answer as it is gets other axes, or more replicates. The workspace's `cell` holds the swept parameters'
values at the cursor, and a page is one figure of a result.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ....engine import Experiment, InputError
from ....engine.experiment import Search, revised
from ....engine.measures import MEASURES
from ....engine.measures.base import Measure, Row
from ....engine.models import Role
from ....engine.parameters import Axis, Value
from ...plots.views import plane
from ...plots.views.kinds import first_pages
from ...shared import edits
from ...shared.meanings import has_extinctions
from ...text.formats import short
from ..state.scene import Scene
from ..state.workspace import Workspace
from . import sampling

_RISKS = ("persistence", "extinction")
_POINTS_FOR_A_RISK = 40  # Each range has at most this many points once there are so many replicates.
# These measures are defined even if only one step is recorded.
_SNAPSHOTS = ("survival", "total", "expectation", "mean", "orbit", *_RISKS)
_STEPS_FOR_A_HISTORY = 1000


@dataclass(frozen=True)
class Answer:
    """An answer says what choosing a question leads to."""

    remark: str = ""  # This tells the user what will change besides the measure, or what they will be asked.
    scene: Scene | None = None  # This scene shows the answer, unless it takes a search or something must be asked.
    search: Experiment | None = None
    option: str = ""  # This option must be asked for first.


def answer(workspace: Workspace, name: str) -> Answer:
    """Return the answer to the question of this name, or raise `InputError` with the reason why it does not apply."""
    if name not in MEASURES:
        return _search_answer(workspace, Search(name))
    scene, measure = workspace.scene, MEASURES[name]
    if name == "likelihood" and not scene.experiment.data:
        _require_observations(scene.experiment)
        return Answer("It asks for your file of counts.", option="data")
    if name == "singular" and name not in scene.experiment.measures:
        edits.check_measure(scene.experiment, "invasion")
        return Answer("It asks which parameters are the trait.", option="trait")
    if name == "survival" and (by_regime := _survival_by_regime(workspace)):
        return by_regime
    suited, remark = _suited(scene.experiment, workspace.cell, measure)
    is_on_show = suited is scene.experiment and name in suited.measures
    if is_on_show and measure.row.is_overlay:
        return Answer("They are on the figure, and this takes them off.", scene.edited_to(_toggled(suited, name)))
    if name not in suited.measures:
        suited = edits.with_measure(suited, name)
    changed = scene if is_on_show else scene.edited_to(suited)
    remarks = [remark, _qualification(changed.shown, measure)]
    return Answer(" ".join(filter(None, remarks)), replace(changed, page_wanted=_page_for(changed, measure)))


def _survival_by_regime(workspace: Workspace) -> Answer | None:
    """Return who is alive by the regime, if the model has predators but no threshold at which they would be extinct."""
    experiment = workspace.scene.experiment
    if has_extinctions(experiment) or experiment.setup.drive.noise or not experiment.shapes[0].of(Role.PREDATOR):
        return None
    scene = answer(workspace, "regime").scene
    remark = "The model has no threshold, so this uses the regime, which sees when a population is dwindling to 0."
    return scene and Answer(remark, replace(scene, page_wanted="alive"))


def _page_for(scene: Scene, measure: Measure) -> str:
    """Return the page that shows a measure. Marks are on the first page, except that a map keeps its own."""
    is_map = bool(plane(scene.shown)[1])
    if not measure.row.is_overlay or (is_map and measure.row is Row.POINT):
        return first_pages(scene.shown).get(measure.name, "")
    return scene.page if is_map else ""


def _qualification(experiment: Experiment, measure: Measure) -> str:
    """Return a sentence on any setting that the answer depends on, and that the user might not think of."""
    if measure.name in _RISKS:
        return f"It looks as far as t={experiment.most_steps:,}, the end of the steps."
    if measure.name == "attractors":
        return f"Here {measure.note(experiment.setup)}. 'window' in the palette (:) widens that."
    if measure.name == "basin" and experiment.lattices:
        return "The sites all start alike, so 'Does the start matter?' may find more."
    return ""


def _toggled(experiment: Experiment, name: str) -> Experiment:
    """Return the experiment without an overlay that it has."""
    return edits.with_option(experiment, "trait", "") if name == "singular" else edits.with_measure(experiment, name)


def _require_observations(experiment: Experiment) -> None:
    """Raise `InputError` unless the model says how its populations are counted."""
    if not experiment.shapes[0].observations:
        label = experiment.labels[0]
        line = f'{label} = "lognormal(log({label}), 0.2)"'
        raise InputError(
            f"the model must give the error of counting; press E, and add [observed] with a line like {line}"
        )


def _suited(experiment: Experiment, cell: Mapping[str, Value], measure: Measure) -> tuple[Experiment, str]:
    """Return the experiment with axes and replicates that suit a measure, and words for any change to them."""
    remarks = []
    if experiment.averaged and not measure.averages:
        experiment = revised(experiment, _one_run(experiment, cell))
        remarks.append("It takes a single run, and no average.")
    if measure.name not in _SNAPSHOTS and experiment.values["steps"] == 1 and "steps" not in experiment.swept:
        experiment = revised(experiment, {"steps": _STEPS_FOR_A_HISTORY})
        remarks.append(f"It records {_STEPS_FOR_A_HISTORY:,} steps.")
    if measure.name in _RISKS and experiment.setup.drive.noise and not experiment.averaged:
        ranges = [axis for axis in experiment.sweep.values() if edits.is_continuous(experiment, axis)]
        fewer = {
            x.name: x.with_count(min(x.count, _POINTS_FOR_A_RISK)) for x in ranges if x.name not in experiment.linked
        }
        experiment = revised(
            experiment, {"replicates": edits.REPLICATES_FOR_A_RISK}, fewer, measures=[measure.name], view={}
        )
        remarks.append(f"It makes {edits.REPLICATES_FOR_A_RISK} random runs at each point.")
    moved = _with_suitable_axes(experiment, cell, measure)
    if moved is not experiment:
        fixed = [
            f"{name}={x if isinstance(x, str) else short(x)}" for name, x in cell.items() if name not in moved.swept
        ]
        remarks += [f"It sweeps {' and '.join(moved.sweep)}."] if moved.sweep.keys() - experiment.sweep.keys() else []
        remarks += [f"It fixes {', '.join(fixed[:4])}, as at the cursor."] if fixed else []
    return moved, " ".join(remarks)


def _one_run(experiment: Experiment, cell: Mapping[str, Value]) -> dict[str, Value]:
    """Return the values that leave one run of those that the experiment averages."""
    values = {name: cell[name] for name in experiment.average if name in experiment.sweep}
    return values | ({"replicates": 1} if experiment.replicates > 1 else {})


def _with_suitable_axes(experiment: Experiment, cell: Mapping[str, Value], measure: Measure) -> Experiment:
    """Return the experiment with axes on which a measure can be drawn, or the same one if it has such axes."""
    model, (x, y), values = experiment.model, plane(experiment), experiment.values_at(cell)

    def usual(name: str, count: int) -> Axis:
        return edits.usual_axis(model.parameter(name), values[name], count)

    if measure.name == "basin":
        starts = model.starting_values[:2]
        if experiment.swept and set(experiment.swept) <= set(model.starting_values):
            return experiment
        count = edits.POINTS_ON_A_PLANE if len(starts) > 1 else edits.POINTS_ON_A_LINE
        fixed = {name: value for name, value in cell.items() if name not in starts}
        axes = {name: usual(name, count) for name in starts}
        return revised(experiment, fixed, axes, measures=["basin"], view={}, follow=None, **edits.NO_FORMULAS)
    if measure.row is Row.BIFURCATION and not any(
        edits.is_continuous(experiment, axis) for axis in experiment.sweep.values()
    ):
        along = next((name for name in model.plane if model.parameter(name).is_continuous), None)
        return edits.diagram_through_cell(experiment, cell, usual(along, 2)) if along else experiment
    lacks_orbit = not {"orbit", measure.name} & set(experiment.measures)
    if measure.row in (Row.POINT, Row.BIFURCATION) and lacks_orbit and not (y or experiment.is_sampled):
        return (
            edits.diagram_through_cell(experiment, cell, experiment.axis(x)) if x else edits.at_cell(experiment, cell)
        )
    if measure.row.traces_orbit or measure.row is Row.FUNCTION:
        if experiment.is_sampled:
            return edits.at_cell(experiment, cell)
        if y:
            return edits.diagram_through_cell(experiment, cell, experiment.axis(x))
    return experiment


def _search_answer(workspace: Workspace, kind: Search) -> Answer:
    """Return the answer to a question that takes a search. Only that of sensitivity needs nothing to be asked."""
    if kind is Search.SENSITIVITY:
        ranges, formula = sampling.all_ranges(workspace), sampling.usual_formula(workspace)
        varied = ", ".join(f"{name}={each.text}" for name, each in ranges.items())
        search = sampling.search_experiment(workspace, kind, ranges, of=formula)
        return Answer(f"It explains {formula}, over {varied}. V on a parameter lets you choose.", search=search)
    names = ", ".join(ranges := sampling.ranges_on_show(workspace))
    if kind is not Search.FIT:
        return Answer(f"It asks for {'a test' if kind is Search.BOUNDARY else 'a formula'}, and searches {names}.")
    _require_observations(workspace.scene.shown)
    if not workspace.scene.shown.data:
        raise InputError("there are no data to fit; choose 'Where do my data lie?' first")
    return Answer(f"It fits {names}.", search=sampling.search_experiment(workspace, kind, ranges))
