"""These tests run experiments that combine the features in pairs.

They check that all the outputs of an experiment agree, and that a number depends only on its own cell and measure.
"""

import inspect
import random
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_bits, in_tiles
from preyscope.engine import Experiment, InputError, Result
from preyscope.engine.execution import InProcess, Plan
from preyscope.engine.experiment import ViewKind, revised
from preyscope.engine.jobs.job import Job
from preyscope.engine.measures import MEASURES
from preyscope.engine.measures.base import OPTIONS, Comparison
from preyscope.engine.result import table_of
from preyscope.engine.storage.export import save_npz
from preyscope.engine.storage.saved_run import SavedRun
from preyscope.engine.storage.selection import select
from preyscope.engine.storage.table import RunTable
from preyscope.tui.cli import main
from preyscope.tui.plots import views

from . import tables
from .design import FEATURES, design
from .figures import check_figures

CASES, REFUSED = design()
QUICK_ONE_IN = 12  # `make test` runs one case in so many, and `make test-slow` runs the rest.
pytestmark = pytest.mark.filterwarnings("ignore::preyscope.engine.errors.PreyscopeWarning")


def test_every_key_of_an_experiment_is_varied_or_changes_no_number():
    varied = {"model", "set", "sweep", "measures", "linked", "average", "follow", *(each.name for each in OPTIONS)}
    varied |= {"vary", "samples", "sample_seed", "cases", "where"}
    for_searches = {"search", "of", "max", "min"}
    assert set(inspect.signature(Experiment).parameters) - varied - for_searches == {
        "view",
        "about",
        "choices",
        "scout",
    }
    assert {name for each in MEASURES.values() for name in each.options} == {each.name for each in OPTIONS}


def test_every_feature_meets_most_others():
    """A measure that every generated experiment refuses would be left out unnoticed. It needs a model that suits it."""
    for feature in FEATURES:
        assert sum(feature in pair for pair in REFUSED) < len(FEATURES) / 2, feature


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.slow] if k % QUICK_ONE_IN else []) for k, case in enumerate(CASES)],
    ids=str,
)
def test_an_experiment(case):
    """The checks are one test because they share their kernels, and compiling those takes most of the time."""
    experiment = case.experiment()
    result = in_tiles(experiment)
    check_outputs(result)
    check_views(result)
    check_where(result, random.Random(str(case)))
    check_each_measure_alone(result)
    check_without_shortcuts(result)
    check_a_cell_alone(result, random.Random(str(case)))
    check_copied_cells(result, random.Random(str(case)))


def check_outputs(result):
    tables.check_names(result)
    tables.check_averages(result)
    result.to_csv("table.csv")
    text = Path("table.csv").read_text()
    tables.check_csv(result, text)
    tables.check_pandas(result, text)
    tables.check_arrays(result, result.to_xarray().variables)
    save_npz(table_of(result), Path("arrays.npz"))
    tables.check_arrays(result, dict(np.load("arrays.npz")), others=["experiment.toml"])

    plan = Plan(result.experiment)
    SavedRun.create(plan, "run", Path("run")).write(table_of(result).tile(0, plan.grid.positions))
    assert not main(["export", "run", "--csv", "exported.csv", "--npz", "exported.npz"])
    assert Path("exported.csv").read_text() == text
    tables.check_arrays(result, dict(np.load("exported.npz")), others=["experiment.toml"])


def check_where(result, generator):
    """A test of one of the table's numbers must keep just the lines that a filter on the whole table would."""
    header, rows = tables.read_csv(Path("table.csv").read_text())
    numeric = [name for name in header if name in result.experiment.changing or name in result.experiment.layout.keys]
    pairs = [(name, row[name]) for row in rows for name in numeric if np.isfinite(_number(row.get(name)))]
    if not (pairs := [(name, value) for name, value in pairs if not name.endswith("attractor")]):
        return
    name, value = generator.choice(pairs)
    tested = table_of(result).with_formulas(result.experiment.replace(where=f"{name} >= {value!r}"))
    Result(tested.experiment, tested).to_csv("kept.csv")
    kept = [row for row in rows if _number(row.get(name)) >= value]
    assert tables.read_csv(Path("kept.csv").read_text()) == (header, kept), tested.experiment.where.text
    assert select(tested)[1:] == (len(kept), len(rows))
    for page in views.pages(tested.experiment):
        views.figure(views.Data(tested, tested.experiment), page)


def _number(value):
    return value if isinstance(value, float) else np.nan


def check_views(result):
    checked = set()
    check_figures(result, result.experiment, checked)
    for kind in ViewKind:
        check_figures(result, result.experiment.replace(view={"kind": kind}), checked)


def columns_of(result, measure):
    """Return a measure's columns by their own names, which another measure may have taken in the result."""
    fields = result.experiment.layout.of(measure)
    return {handle: result[field.key] for handle, field in fields.items() if not field.column.hidden}


def assert_same(a, b, note):
    assert list(a) == list(b), note
    for name in a:
        np.testing.assert_array_equal(a[name], b[name], err_msg=f"{name}, {note}")


def check_each_measure_alone(result):
    experiment = result.experiment
    if len(experiment.measures) == 1:
        return
    backwards = in_tiles(experiment.replace(measures=experiment.measures[::-1]))
    for measure in experiment.layout.measures:
        # This is the one documented exception: `regime` can say "hyperchaotic" only if `spectrum` is measured.
        needed = ["spectrum"] if measure.name == "regime" and "spectrum" in experiment.measures else []
        alone = in_tiles(experiment.replace(measures=[measure.name, *needed]))
        assert_same(columns_of(result, measure), columns_of(alone, measure), f"{measure.name} alone")
        assert_same(columns_of(result, measure), columns_of(backwards, measure), "in the reverse order")


def check_without_shortcuts(result):
    stepped = in_tiles(result.experiment, size=2 * result.experiment.runs // 3 + 1, shortcuts=False)
    for measure in result.experiment.layout.measures:
        assert_same(columns_of(result, measure), columns_of(stepped, measure), "without shortcuts, in other tiles")


def check_a_cell_alone(result, generator):
    """A followed axis stays, since each of its cells starts where the one before ended. So does an averaged one."""
    experiment = result.experiment
    free = [axis for axis in experiment.kept_axes if not experiment.follow or axis.name != experiment.follow.axis]
    # Bifurcations lie between the cells, and basins compare them, so neither has a value for a cell alone.
    measures = [x for x in experiment.layout.measures if not x.row.is_between_cells and not isinstance(x, Comparison)]
    if not (free and measures):
        return
    places = {axis.name: generator.randrange(axis.count) for axis in free}
    values = {each.name: each.value(places[axis.name]) for axis in free for each in experiment.along(axis)}
    alone = in_tiles(experiment.edit(set=values, measures=[measure.name for measure in measures]))
    cell = tuple(places.get(name, slice(None)) for name in result.axes)
    for measure in measures:
        own = columns_of(alone, measure)
        for name, swept in columns_of(result, measure).items():
            assert_same_where_defined(swept[cell], own.get(name), f"{name} at {values}")


def check_copied_cells(result, generator):
    """A finer sweep that starts with the cells of this one must end up as if it had computed them all."""
    if not (ranges := [axis for axis in result.experiment.sweep.values() if axis.span]):
        return
    axis = generator.choice(ranges)
    try:
        finer = revised(result.experiment, {}, {axis.name: axis.with_count(2 * axis.count - 1)})
    except InputError:  # A linked axis or one of whole numbers may have no room for more points.
        return
    table = RunTable(finer)
    table.copy_from(table_of(result))
    if len(table.copied):
        list(Job(table, InProcess(), 0.01))
        assert_same_bits(Result(finer, table), in_tiles(finer))


def assert_same_where_defined(swept, alone, note):
    """A sweep has room for the rows and the species of its largest cell, which are empty in the others."""
    swept = np.asarray(swept)
    if alone is None:
        alone = np.full_like(swept, "" if swept.dtype.kind == "U" else np.nan)
    shape = max(swept.shape, np.shape(alone))
    np.testing.assert_array_equal(tables.padded(swept, shape), tables.padded(alone, shape), err_msg=note)
