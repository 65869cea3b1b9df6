"""These tests check the accuracy of compiled arithmetic, the cache of kernels, and the size of generated code."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from preyscope.engine.compiler import Kernel, Program
from preyscope.engine.compiler.lowering import lower
from preyscope.engine.symbolic import Dim, Op, apply, variable
from preyscope.engine.symbolic.graph import fma

RANDOM = np.random.default_rng(0)
SCRIPT = """
from preyscope.engine import *
for model, values in {
    "mutating-prey": {"growth": "ricker", "alpha": 1.5, "c": 1.5},
    "mutant-3": {"r": 3.9, "steps": 3e4},
    "twin-lattice": {"c": 3, "warmup": 100, "transient": 100, "steps": 100},
}.items():
    result = run(Experiment(model, set=values, measures="total,lyapunov"))
    print(float(result["prey_total"]).hex(), float(result["lyapunov"]).hex())
"""


def compiled(op, x):
    """Return an elementwise operation on the numbers `x`, as a kernel computes it."""
    x = np.asarray(x, float)
    return Kernel(Program({variable("x"): apply(op, variable("x"))}))({"x": x}, len(x), 1)["x"]


@pytest.mark.parametrize(
    ("op", "x", "ulps"),
    [
        (Op.EXP, RANDOM.uniform(-700, 709.7, 50_000), 1.5),
        (Op.EXP, RANDOM.uniform(-1, 1, 50_000), 1.5),
        (Op.LOG, np.exp(RANDOM.uniform(-740, 700, 50_000)), 1.5),
        (Op.LOG, RANDOM.uniform(0.5, 2, 50_000), 1.5),
        (Op.SIN, RANDOM.uniform(-1e4, 1e4, 50_000), 3),
        (Op.COS, RANDOM.uniform(-1e4, 1e4, 50_000), 3),
        (Op.TANH, RANDOM.uniform(-1, 1, 50_000) ** 3 * 25, 5),
        (Op.ATAN, np.tan(RANDOM.uniform(-1.57, 1.57, 50_000)), 3),
    ],
    ids=lambda value: value.value if isinstance(value, Op) else "",
)
def test_functions_are_accurate_in_ulps(op, x, ulps):
    exact = getattr(np, op.value)(x.astype(np.longdouble))
    assert np.max(np.abs(compiled(op, x) - exact) / np.spacing(np.abs(exact.astype(float)))) < ulps


def test_functions_at_the_edges():
    inf, nan = np.inf, np.nan
    np.testing.assert_array_equal(compiled(Op.EXP, [-inf, -800, 0, 710, inf, nan]), [0, 0, 1, inf, inf, nan])
    np.testing.assert_array_equal(compiled(Op.LOG, [-1, 0, 1, inf, nan]), [nan, -inf, 0, inf, nan])
    np.testing.assert_array_equal(compiled(Op.TANH, [-inf, 0, inf, nan]), [-1, 0, 1, nan])
    np.testing.assert_array_equal(compiled(Op.SIN, [0, inf, nan]), [0, nan, nan])


def test_updates_are_simultaneous():
    a, b = variable("a"), variable("b")
    result = Kernel(Program({a: b, b: a + b}))({"a": 0.0, "b": 1.0}, 1, 30)
    assert result["a"] == 832040  # This is the 30th Fibonacci number.


def start(cache, **environment):
    """Start a process that runs SCRIPT with this cache folder and these environment variables."""
    environment = {**os.environ, "XDG_CACHE_HOME": str(cache), **environment}
    return subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, stdout=subprocess.PIPE, text=True)


@pytest.mark.slow
def test_the_cache_survives_a_race_damage_and_being_unwritable(tmp_path):
    outputs = [process.communicate()[0] for process in [start(tmp_path), start(tmp_path)]]
    entries = {path: path.stat().st_mtime_ns for path in (tmp_path / "preyscope/kernels").iterdir()}
    outputs.append(start(tmp_path).communicate()[0])
    assert entries and entries == {path: path.stat().st_mtime_ns for path in entries}
    for path in entries:
        path.write_bytes(path.read_bytes()[:-40])
    Path("file").touch()
    outputs += [process.communicate()[0] for process in [start(tmp_path), start(tmp_path / "file")]]
    assert outputs[0] and len(set(outputs)) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("processor", "needs"), [("x86-64", "sse2"), ("haswell", "avx2"), ("skylake-avx512", "avx512vl")]
)
def test_another_processor_shares_the_cache_and_gives_the_same_bits(processor, needs):
    """Check other instruction sets, of which plain x86-64 has no fused multiply-add."""
    if needs not in Path("/proc/cpuinfo").read_text().split():
        pytest.skip(f"this processor has no {needs}")
    cache = os.environ["XDG_CACHE_HOME"]
    here, there = (process.communicate()[0] for process in [start(cache), start(cache, PREYSCOPE_CPU=processor)])
    assert here.count("\n") == 3 and there == here


def test_a_fused_product_is_rounded_once():
    x = variable("x")
    assert Kernel(Program({x: fma(x, x, -1)}))({"x": 1 + 2.0**-30}, 1, 1)["x"] == 2.0**-29 + 2.0**-60


def test_the_largest_programs_are_written_in_short_runs_and_few_loops():
    """Check the length of straight-line code and the number of loops, which decide LLVM's compile time."""
    x = y = variable("x", Dim("site", 5000))
    for k in range(1500):
        y = apply(Op.SIN, y) + k * y
    text, *_ = lower(Program({x: y}), 4, 1)
    assert max(run.count("\n") for run in text.split("\nbr ")) < 2000 and text.count(".body:") < 10
    assert text.count("\n") < 30_000
