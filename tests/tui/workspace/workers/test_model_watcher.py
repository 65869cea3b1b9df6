"""These tests check that the app follows a model's tables as they are created, spoilt, mended and deleted."""

import os
from pathlib import Path

import pytest
from preyscope.engine import Experiment, InputError
from preyscope.tui.shared.sources import Source
from preyscope.tui.terminal.look import Look
from preyscope.tui.workspace.state.scene import Scene
from preyscope.tui.workspace.state.workspace import Workspace
from preyscope.tui.workspace.workers.model_watcher import ModelWatcher

MODEL = '[lattices]\ni = 3\n[tables]\n"K[i]" = "a.csv"\n[state]\n"x[i]" = 0\n[next]\n"x[i]" = "K[i]"\n'
PATH = Path("m.toml")


@pytest.fixture
def workspace(own_folders):
    PATH.write_text(MODEL)
    Path("a.csv").write_text("a,1\nb,2\nc,4\n")
    return Workspace(Scene(Experiment(PATH), Source.of_model("m.toml")), Look())


@pytest.fixture
def watcher(workspace):
    watcher = ModelWatcher(workspace)
    assert not watcher.reload()
    return watcher


def assert_told_once(watcher, words):
    with pytest.raises(InputError, match=words):
        watcher.reload()
    assert not watcher.reload()


def test_a_table_that_is_created_after_it_is_named_is_read(workspace, watcher):
    PATH.write_text(MODEL.replace("a.csv", "later.csv"))
    assert_told_once(watcher, "later.csv: cannot be read")
    Path("later.csv").write_text("7\n8\n")
    assert_told_once(watcher, "later.csv has 2")
    Path("later.csv").write_text("7\n8\n9\n")
    assert watcher.reload() and "[7.0, 8.0, 9.0]" in workspace.scene.experiment.model.text


def test_a_table_that_is_deleted_and_restored_is_reported_both_times(watcher):
    Path("a.csv").rename("aside")
    assert_told_once(watcher, "a.csv: cannot be read")
    Path("aside").rename("a.csv")
    assert watcher.reload() and not watcher.reload()


def test_a_table_that_is_replaced_by_one_of_the_same_age_is_read(watcher):
    Path("new").write_text("a,1\nb,2\nc,5\n")
    os.utime("new", ns=(0, Path("a.csv").stat().st_mtime_ns))
    Path("new").replace("a.csv")
    assert watcher.reload()


def test_a_model_file_that_stays_away_is_reported(watcher):
    PATH.unlink()
    assert not watcher.reload()
    assert_told_once(watcher, "m.toml: cannot be read")


def test_a_change_of_names_alone_brings_its_warning_and_takes_it_away(workspace, watcher):
    Path("a.csv").write_text("a,1\nb,2\nTotal,4\n")
    assert watcher.reload() and "'Total'" in workspace.new_warnings[0]
    Path("a.csv").write_text("a,1\nb,2\nc,4\n")
    assert watcher.reload() and not list(workspace.scene.experiment.warnings())
