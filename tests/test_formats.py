"""Files that each format version wrote."""

import csv
import hashlib
import shutil
from pathlib import Path

import pytest
from helpers import preyscope
from preyscope.engine import Experiment, boundary, load, run
from preyscope.engine.support.folders import config_folder, data_folder
from preyscope.tui.shared.settings import Choices, remembered
from preyscope.tui.shared.sources import Source, find_target, find_targets
from preyscope.tui.terminal.look import Colours, Glyphs, Look, Theme
from preyscope.tui.workspace.state.draft import Draft
from preyscope.tui.workspace.state.memory import Memory
from preyscope.tui.workspace.state.scene import Scene
from preyscope.tui.workspace.state.workspace import Workspace


@pytest.fixture(autouse=True)
def formats(own_folders):
    shutil.copytree(Path(__file__).parent / "formats", "old")


@pytest.mark.parametrize(
    ("folder", "table"),
    [("1/run", "1/table"), ("1/basins", "1/basins"), ("2/run", "2/table"), ("2/resonances", "2/resonances")],
)
def test_a_saved_run_opens_with_the_values_that_it_stored(folder, table):
    assert preyscope("export", f"old/{folder}", "--csv=-").stdout == Path(f"old/{table}.csv").read_text()


def test_a_saved_run_of_samples_has_the_same_points():
    assert preyscope("export", "old/2/samples", "--csv=-").stdout == Path("old/2/samples.csv").read_text()


def test_the_basins_of_format_1_are_drawn_with_what_is_known_of_them():
    assert "1: aperiodic" in preyscope("export", "old/1/basins").stdout


def test_an_experiment_file_gives_the_same_table_but_for_a_wrong_regime():
    run(load("old/1/experiment.toml")).to_csv("new.csv")
    old, new = (list(csv.DictReader(Path(name).read_text().splitlines())) for name in ("old/1/table.csv", "new.csv"))
    # At r = 3 the logistic map is still closing in on its fixed point.
    assert new == [row | {"regime": "unsettled"} if row["r"] == "3" else row for row in old]


def test_an_experiment_file_with_periods():
    with pytest.warns(UserWarning, match="numerics 2"):
        experiment = load("old/1/cycles.toml")
    assert run(experiment)["cycle_period"][:, :4].tolist() == [[1, 1, 2, 4]] * 2


def test_the_settings_and_the_last_scene():
    for name, folder in (("settings.toml", config_folder()), ("last-scene.json", data_folder())):
        folder.mkdir(parents=True)
        shutil.copy(f"old/1/{name}", folder)
    assert remembered() == Choices(Glyphs.BLOCKS, False, Colours.EIGHT_BIT, Theme.LIGHT, low_bandwidth=True)
    workspace = Workspace(Scene(Experiment("henon"), Source.of_model("henon")), Look())
    Memory(workspace, first_counts=False).restore()
    assert (workspace.scene.name, workspace.point["r"]) == ("abernethy2016/tongues", 3.9)


def test_a_last_scene_with_a_pinned_figure():
    data_folder().mkdir(parents=True)
    shutil.copy("old/3/pinned-scene.json", data_folder() / "last-scene.json")
    workspace = Workspace(Scene(Experiment("henon"), Source.of_model("henon")), Look())
    Memory(workspace, first_counts=False).restore()
    scene = workspace.scene
    assert (scene.pinned.experiment.values["c"], scene.experiment.values["c"], scene.shows_difference) == (
        1.25,
        1.5,
        True,
    )


@pytest.mark.parametrize(
    "name", ["picture.png", "picture.svg", "picture.pdf", "picture.csv", "picture.npz", "panels.svg:a"]
)
def test_an_export_gives_the_experiment_that_it_came_from(name):
    experiment = find_target(f"old/3/pictures/{name}").experiment
    assert (experiment.model.name, experiment.view.title) == ("voles", "Voles")
    assert run(experiment)["mean_x"].tolist() == pytest.approx([1 - 1 / r for r in (1.25, 2, 2.5)])


def test_a_picture_of_several_experiments_keeps_their_arrangement():
    (_, second), arrangement = find_targets("old/3/pictures/panels.svg")
    assert (second.experiment.values["x0"], arrangement.columns, arrangement.difference) == (0, 1, True)


def test_the_backup_of_a_model_that_was_being_edited():
    (data_folder() / "drafts").mkdir(parents=True)
    text = '[state]\nx = 0.5\n[next]\nx = "x/2"\n'
    shutil.copy("old/3/draft.json", data_folder() / "drafts" / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json")
    assert "x = 0.25" in Draft.of(Scene(Experiment(text), Source.of_model("neubert-kot"))).text


def test_a_model_file():
    assert run(Experiment("old/1/model.toml", measures="period"))["period"] == 2


def test_a_model_file_of_format_2_with_the_copy_of_its_table():
    result = run(Experiment("old/2/model.toml", set={"transient": 1, "steps": 1}, measures="orbit"))
    # N is 1, 2, then 5, 11, and its last site is then 3*5 + 4*11 + 1.
    assert (result["N1"], result["N2"], result["mass"]) == (28, 60, 88)


def test_the_run_of_a_compiled_function_exports_without_it():
    assert preyscope("export", "old/2/function", "--csv=-").stdout == "r,period\n2.5,1\n3.2,2\n"


def test_a_model_file_of_format_3_gives_the_same_orbit_and_the_same_draws():
    table = preyscope("run", "--model=old/3/model.toml", "--measure=orbit", "--csv=-").stdout
    # The first step takes n from 1, 2 to 1*2*2 + 20, 1*1.
    assert table == Path("old/3/table.csv").read_text() and "\n1,24.0,1.0," in table


def test_an_experiment_file_carries_its_census():
    experiment = load("old/3/census.csv.toml")
    assert experiment.data.document()["wasps"] == [18, 25, "NA", 31]
    old = [float(row["log_likelihood"]) for row in csv.DictReader(Path("old/3/census.csv").read_text().splitlines())]
    assert run(experiment)["log_likelihood"].tolist() == pytest.approx(old)


def test_the_file_beside_the_table_of_a_search():
    # A rare logistic population is multiplied by r.
    assert boundary(load("old/3/boundary.csv.toml"))["r"] == pytest.approx([1], abs=1e-6)
