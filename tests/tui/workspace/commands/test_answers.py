"""Each question gives a figure with no further setting, or says why it does not apply."""

import contextlib

import pytest
from helpers import LOGISTIC, model_file
from preyscope.engine import Experiment, InputError, run
from preyscope.engine.experiment import Search, ViewKind
from preyscope.engine.measures import MEASURES
from preyscope.engine.result import table_of
from preyscope.tui.plots import views
from preyscope.tui.shared.captions import captions
from preyscope.tui.shared.meanings import meanings
from preyscope.tui.shared.questions import QUESTIONS
from preyscope.tui.shared.sources import Origin, Source
from preyscope.tui.terminal.look import Look
from preyscope.tui.workspace.commands.answers import answer
from preyscope.tui.workspace.state.opening import scene_of_target
from preyscope.tui.workspace.state.scene import Scene
from preyscope.tui.workspace.state.workspace import Workspace

PLANE = Experiment("neubert-kot", sweep={"c": "1:3:5", "r": "0.5:2.5:5"}, measures="regime")


def workspace_of(experiment):
    return Workspace(Scene(experiment, Source(Origin.PRESET, "test")), Look())


def shown_for(experiment, name):
    scene = answer(workspace_of(experiment), name).scene
    return scene.shown, views.kind_of(scene.shown, scene.page)


def said_of(experiment, page=None):
    """The meaning of each cell along the experiment's one axis."""
    data = views.Data(table_of(run(experiment)), experiment)
    figure, (axis,) = views.figure(data, page or views.pages(experiment)[0]), experiment.axes
    return [meanings(data, figure, {axis.name: index})[0] for index in range(axis.count)]


def test_every_measure_and_search_has_a_question():
    assert QUESTIONS.keys() == {*MEASURES, *Search}


def test_a_figure_that_cannot_show_the_answer_gets_axes_that_can():
    orbit, kind = shown_for(PLANE, "orbit")
    assert (list(orbit.sweep), kind) == (["c"], ViewKind.BIFURCATION)
    assert list(shown_for(PLANE, "basin")[0].sweep) == ["N0", "P0"]
    assert list(shown_for(Experiment("henon"), "bifurcations")[0].sweep) == ["a"]
    assert shown_for(PLANE, "invasion")[0].sweep == PLANE.sweep


def test_a_risk_gets_replicates_only_if_there_is_noise():
    noisy = Experiment("noisy-ricker", sweep={"a": "1:5:400"})
    assert [shown_for(each, "persistence")[0].replicates for each in (noisy, PLANE)] == [100, 1]


def test_a_grid_has_totals_although_it_has_no_mean_type():
    assert shown_for(scene_of_target("spirals")[0].experiment, "total")[0].measures == ("total", "survival")


def test_a_second_choice_takes_marks_off_again():
    marked, _ = shown_for(PLANE, "bifurcations")
    assert (marked.measures, shown_for(marked, "bifurcations")[0].measures) == (("regime", "bifurcations"), ("regime",))


@pytest.mark.slow
@pytest.mark.parametrize(
    "target", ["mutant-3", "henon", "noisy-ricker", "individuals", "seasonal", "community", "spirals", "beyond/census"]
)
def test_each_question_has_a_figure_with_a_caption_that_fits_or_else_a_reason(target):
    workspace, answered = Workspace(scene_of_target(target)[0], Look()), 0
    for name in QUESTIONS:
        with contextlib.suppress(InputError):
            if scene := answer(workspace, name).scene:
                assert name in scene.shown.measures or MEASURES[name].row.is_overlay
                for page in scene.pages:
                    briefest = captions(scene.shown, page)[-1]
                    assert len(briefest) <= 52 and briefest.lower() != page.lower() and " " in briefest, (name, page)
                answered += 1
    assert answered > 10


def test_the_meaning_of_a_cell_is_what_analysis_gives():
    line = {"sweep": {"r": [0.5, 2.5, 3.2, 3.9]}, "set": {"transient": 5000, "steps": 5000}}
    assert said_of(Experiment(LOGISTIC, measures="regime", **line)) == [
        "Here: everything dies out",
        "Here: a steady state",
        "Here: a cycle that repeats",
        "Here: chaos",
    ]
    assert said_of(Experiment(LOGISTIC, measures="period", **line))[2] == "Here: it repeats every 2 steps"
    assert said_of(Experiment(LOGISTIC, measures="lyapunov", **line))[2:] == [
        "Here: small disturbances die away",
        "Here: small disturbances grow",
    ]
    assert said_of(Experiment(LOGISTIC, measures="invasion", **line))[:2] == [
        "Here: x cannot invade",
        "Here: x can invade",
    ]


def test_an_empty_value_is_no_finding_and_predators_that_do_not_exist_are_not_mentioned():
    (said,) = said_of(Experiment(LOGISTIC, sweep={"r": [5.0]}, measures="mean"))
    assert said == "Here: no value, as the run diverged or it is undefined"
    counted = Experiment(f"threshold = 1e-9\n{LOGISTIC}", sweep={"r": [0.5, 2.0]}, measures="survival")
    assert said_of(counted) == ["Here: the populations die out", "Here: the populations survive"]


def test_a_population_that_dwindles_for_ever_is_not_said_to_survive():
    model = 'predators = ["y"]\n' + model_file({"x": "2*x*(1 - x)", "y": "c*x*y"}, {"x": 0.3, "y": 0.1}, c=1.0)
    dwindling = Experiment(model, sweep={"c": [1.99]}, measures="survival")  # It is multiplied by 0.995 a step.
    assert said_of(dwindling) == ["Here: with no threshold, a trace counts as alive"]
    scene = answer(workspace_of(dwindling), "survival").scene
    assert said_of(scene.shown, scene.page) == ["Here: only prey survive"]


def test_an_extinct_orbit_is_not_called_stable():
    diagram = Experiment(f"threshold = 1e-9\n{LOGISTIC}", sweep={"r": "0.5:2.5:2"}, measures="orbit,lyapunov", keep=9)
    assert said_of(diagram) == ["Here: x is extinct or absent", "Here: small disturbances die away"]


def test_marks_are_drawn_on_a_diagram_and_not_hidden_behind_another_measure():
    means = Experiment("neubert-kot", sweep={"c": "1:3:5"}, measures="mean")
    assert {shown_for(means, name)[1] for name in ("equilibrium", "bifurcations")} == {ViewKind.BIFURCATION}


def test_an_undecided_cell_is_said_to_be_so():
    (said,) = said_of(Experiment(LOGISTIC, sweep={"r": [3.0]}, measures="regime", set={"transient": 9, "steps": 9}))
    assert said.startswith("Undecided here")


def test_a_risk_is_a_share_of_the_runs():
    coin = "threshold = 0.5\n" + model_file({"x": "binomial(x, p)"}, {"x": 1}, p=0.5)
    values = {"transient": 0, "steps": 1, "replicates": 4000}
    (said,) = said_of(Experiment(coin, sweep={"p": [0.25]}, set=values, measures="persistence"))
    assert 22 < float(said.removeprefix("Here, over the runs: ").partition("%")[0]) < 28 and said.endswith("t=1")
