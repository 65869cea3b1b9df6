"""Panning, zooming out and refining must compute only the new cells, and give the numbers of a fresh run."""

import queue

import pytest
from helpers import assert_same_bits, in_tiles
from preyscope.engine import Experiment, Result
from preyscope.engine.execution import InProcess
from preyscope.engine.jobs.job import Job
from preyscope.engine.storage.saved_run import SavedRun
from preyscope.engine.storage.table import RunTable
from preyscope.tui.shared.sources import Origin, Source
from preyscope.tui.terminal.look import Look
from preyscope.tui.workspace.commands import navigation
from preyscope.tui.workspace.state.cursor import Side
from preyscope.tui.workspace.state.rendered_figure import RenderedFigure
from preyscope.tui.workspace.state.scene import Scene
from preyscope.tui.workspace.state.workspace import Workspace
from preyscope.tui.workspace.workers import refinement
from preyscope.tui.workspace.workers.computer import Computer

SHORT = {"transient": 200, "steps": 50}
# The steps of these axes are no short decimals, and many cells are chaotic, so a value that is off by a bit would show.
PLANE = Experiment("henon", set=SHORT, sweep={"a": "1:1.4:54", "b": "0.1:0.3:60"}, measures="mean")


class Scout:
    """This drives a workspace and its computer as the app does, and counts the runs that reach the workers."""

    def __init__(self, experiment, monkeypatch):
        self.workspace = Workspace(Scene(experiment, Source(Origin.PRESET, "test")), Look())
        self.computer, self.results, self.runs = Computer(InProcess()), queue.Queue(), []
        add = RunTable.add
        monkeypatch.setattr(RunTable, "add", lambda table, tile: (self.runs.append(len(tile.cells)), add(table, tile)))
        self.computed()

    def computed(self):
        self.computer.start(
            self.workspace.scene, lambda x, text: x[0].share == 1 and self.results.put(x), self.results.put
        )
        return self.checked()

    def checked(self):
        (table,) = self.results.get(timeout=60)
        self.computer._thread.join()
        count, self.results = sum(self.runs), queue.Queue()
        assert_same_bits(Result(table.experiment, table), in_tiles(table.experiment))
        self.workspace.accept_rendered(RenderedFigure.of(self.workspace.scene, [table], (200, 100), Look()))
        self.runs.clear()
        return count


def test_a_pan_computes_only_the_strip_that_it_uncovers(monkeypatch):
    scout = Scout(PLANE, monkeypatch)
    navigation.pan(scout.workspace, Side.X, 1)
    assert scout.computed() == 16 * 60
    navigation.pan(scout.workspace, Side.Y, -1)
    assert scout.computed() == 54 * 18
    navigation.pan(scout.workspace, Side.X, -1)
    assert scout.computed() == 16 * 18
    navigation.pan(scout.workspace, Side.Y, 1)
    assert scout.computed() == 0 and scout.workspace.scene.shown == PLANE


def test_zooming_out_keeps_every_other_cell(monkeypatch):
    scout = Scout(PLANE, monkeypatch)
    scout.workspace.move_cursor(-20, -10)
    navigation.zoom(scout.workspace, 2)
    assert scout.computed() == 54 * 60 - 27 * 30


def test_refining_computes_only_the_cells_in_between(monkeypatch):
    scout = Scout(PLANE, monkeypatch)
    finer = refinement.refined(scout.workspace.scene, refinement.finer_counts(scout.workspace.rendered))
    scout.computer.refine(finer, scout.results.put)
    assert scout.checked() == 107 * 119 - 54 * 60


def test_a_pan_still_reaches_a_bound_that_lies_between_the_cells(monkeypatch):
    scout = Scout(Experiment("mutant-3", set=SHORT, sweep={"c": "0.01:4:20"}, measures="mean"), monkeypatch)
    navigation.pan(scout.workspace, Side.X, -1)
    assert scout.workspace.scene.shown.axis("c").span[0] == 0


@pytest.mark.parametrize(
    ("before", "after", "shared"),
    [
        ({}, {}, 3 * 4),
        ({}, {"set": SHORT | {"x0": 0.2}}, 0),
        ({}, {"measures": "total"}, 0),
        ({"follow": "a:up"}, {"follow": "a:up"}, 0),
        ({"follow": "b:up"}, {"follow": "b:up"}, 3 * 4),
        ({"average": "b"}, {"average": "b"}, 3 * 4),
        ({"measures": "bifurcations"}, {"measures": "bifurcations"}, 0),
    ],
)
def test_cells_are_copied_only_where_they_would_be_the_same(before, after, shared):
    common = {"model": "henon", "set": SHORT, "measures": "mean"}
    old = Experiment(**common | before, sweep={"a": "1:1.4:5", "b": "0:0.3:4"})
    new = RunTable(Experiment(**common | after, sweep={"a": "1.2:0.8:5", "b": "0:0.3:4"}))
    list(Job(computed := RunTable(old), InProcess(), 0.01))
    new.copy_from(computed)
    assert len(new.copied) == shared
    list(Job(new, InProcess(), 0.01))
    assert_same_bits(Result(new.experiment, new), in_tiles(new.experiment))


def test_a_run_that_is_saved_holds_the_copied_cells_too(tmp_path):
    list(Job(old := RunTable(PLANE), InProcess(), 0.01))
    new = RunTable(PLANE.edit(sweep={"a": "1:1.4:107"}))
    new.copy_from(old)
    list(job := Job(new, InProcess(), 0.01, save_over=0))
    assert isinstance(job.saved, SavedRun)
    tiles = SavedRun(job.saved.folder).new_tiles(new.experiment.layout)
    assert sum(len(tile.cells) for tile in tiles) == 107 * 60
