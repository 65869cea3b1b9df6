import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from preyscope.engine.compiler import Kernel, Program
from preyscope.engine.symbolic import apply, variable

RANDOM = np.random.default_rng(0)
SCRIPT = """
from preyscope.engine import *
for model in ("mutating-prey", "mutant-3"):
    extra = {"growth": "ricker", "alpha": 1.5, "c": 1.5} if model == "mutating-prey" else {"r": 3.9, "steps": 3e4}
    result = run(Experiment(model, set=extra, measures="total,lyapunov"))
    print(float(result["prey_total"]).hex(), float(result["lyapunov"]).hex())
"""


def in_lanes(name, x):
    x = np.asarray(x, float)
    return Kernel(Program({variable("x"): apply(name, variable("x"))}))({"x": x}, len(x), 1)["x"]


@pytest.mark.parametrize(
    ("name", "x", "ulps"),
    [
        ("exp", RANDOM.uniform(-700, 709.7, 50_000), 1.5),
        ("exp", RANDOM.uniform(-1, 1, 50_000), 1.5),
        ("log", np.exp(RANDOM.uniform(-740, 700, 50_000)), 1.5),
        ("log", RANDOM.uniform(0.5, 2, 50_000), 1.5),
        ("sin", RANDOM.uniform(-1e4, 1e4, 50_000), 3),
        ("cos", RANDOM.uniform(-1e4, 1e4, 50_000), 3),
        ("tanh", RANDOM.uniform(-1, 1, 50_000) ** 3 * 25, 5),
        ("atan", np.tan(RANDOM.uniform(-1.57, 1.57, 50_000)), 3),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_functions_are_accurate_in_ulps(name, x, ulps):
    exact = getattr(np, name)(x.astype(np.longdouble))
    assert np.max(np.abs(in_lanes(name, x) - exact) / np.spacing(np.abs(exact.astype(float)))) < ulps


def test_functions_at_the_edges():
    inf, nan = np.inf, np.nan
    np.testing.assert_array_equal(in_lanes("exp", [-inf, -800, 0, 710, inf, nan]), [0, 0, 1, inf, inf, nan])
    np.testing.assert_array_equal(in_lanes("log", [-1, 0, 1, inf, nan]), [nan, -inf, 0, inf, nan])
    np.testing.assert_array_equal(in_lanes("tanh", [-inf, 0, inf, nan]), [-1, 0, 1, nan])
    np.testing.assert_array_equal(in_lanes("sin", [0, inf, nan]), [0, nan, nan])


def test_updates_are_simultaneous():
    a, b = variable("a"), variable("b")
    result = Kernel(Program({a: b, b: a + b}))({"a": 0.0, "b": 1.0}, 1, 30)
    assert result["a"] == 832040  # Fibonacci's 30th


def start(cache, **environment):
    environment = {**os.environ, "XDG_CACHE_HOME": str(cache), **environment}
    return subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, stdout=subprocess.PIPE, text=True)


def test_the_cache_survives_a_race_damage_and_being_unwritable(tmp_path):
    outputs = [each.communicate()[0] for each in [start(tmp_path), start(tmp_path)]]
    entries = {path: path.stat().st_mtime_ns for path in (tmp_path / "preyscope/kernels").iterdir()}
    outputs.append(start(tmp_path).communicate()[0])
    assert entries and entries == {path: path.stat().st_mtime_ns for path in entries}
    for path in entries:
        path.write_bytes(path.read_bytes()[:-40])
    Path("file").touch()
    outputs += [each.communicate()[0] for each in [start(tmp_path), start(tmp_path / "file")]]
    assert outputs[0] and len(set(outputs)) == 1


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="names an x86 processor")
def test_another_processor_shares_the_cache_and_gives_the_same_bits(tmp_path):
    here = start(tmp_path).communicate()[0]
    count = len(list((tmp_path / "preyscope/kernels").iterdir()))
    assert here and start(tmp_path, PREYSCOPE_CPU="x86-64").communicate()[0] == here
    assert len(list((tmp_path / "preyscope/kernels").iterdir())) == 2 * count
