import subprocess
import sys
import time

import numpy as np
from preyscope.engine import Experiment, Result, run
from preyscope.engine.execution import Plan, compute_tile
from preyscope.engine.storage.table import RunTable

COMMAND = [sys.executable, "-m", "preyscope.tui"]


def measure(model, measures, sweep=None, **values):
    return run(Experiment(model, set=values, sweep=sweep, measures=measures))


def model_file(equations, state, **parameters):
    """The text of a model with no threshold."""
    tables = {"parameters": parameters, "state": state, "next": equations}
    return "".join(f"[{name}]\n" + "".join(f"{k} = {v!r}\n" for k, v in rows.items()) for name, rows in tables.items())


LOGISTIC = model_file({"x": "r*x*(1 - x)"}, {"x": 0.3}, r=4.0)


def in_tiles(experiment, size=10**9, shortcuts=True):
    table, plan = RunTable(experiment), Plan(experiment)
    positions, stride = plan.grid.positions, size * plan.grid.line
    for start in range(0, positions, stride):
        table.add(compute_tile(plan, start, min(start + stride, positions), shortcuts))
    return Result(experiment, table)


def assert_same_bits(a, b):
    for column in a.columns:
        np.testing.assert_array_equal(a[column], b[column], err_msg=column)


def rows_of(result, tag):
    """The used rows of a measure, by the names that its CSV has."""
    used = result[tag] != ""
    columns = {name.rpartition(".")[2]: result[name][used].tolist() for name in result.columns}
    return [dict(zip(columns, values)) for values in zip(*columns.values())]


def preyscope(*words, **options):
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=120, **options)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found
