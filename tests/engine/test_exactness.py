"""Neither a shortcut nor the way that work is divided may change a result."""

import hashlib

import numpy as np
import pytest
from helpers import assert_same_bits, in_tiles
from preyscope.engine import Experiment, run
from preyscope.engine.compiler import native, program
from preyscope.engine.dynamics import system_for
from preyscope.engine.execution import Plan
from preyscope.engine.result import table_of
from preyscope.engine.support.version import NUMERICS

SHORT = {"warmup": 700, "transient": 6000, "steps": 1100}
PLANE = {"c": "0.5:6:6", "p": "0.01:0.5:5"}
EXPERIMENTS = {
    "lattices": Experiment("twin-lattice", set=SHORT, sweep=PLANE, measures="survival,total,expectation,range"),
    "any alpha": Experiment(
        "mutating-prey", set=SHORT, sweep={"alpha": [0, 2, 2.5, 30, "inf"], "c": "0.5:4:5"}, measures="mean,period"
    ),
    "warmups": Experiment("mutating-prey", sweep={"warmup": "0:400:9", "c": "1:4:4"}, measures="total"),
    "sizes": Experiment("mutating-prey", set=SHORT, sweep={"prey": [1, 3, 2]}, measures="mean,lyapunov"),
    "planar": Experiment(
        "mutant-3",
        set={"transient": 5000, "steps": 25_000},
        sweep={"c": "0:4:9", "r": "0.5:4.5:11"},
        measures="regime,mean,period,rotation,orbit",
        keep=10,
    ),
    "small community": Experiment("community", set={"replicates": 5, "prey": 3}, sweep={"max_c": "1:9:5"}),
    "large community": Experiment(
        "community",
        set={"replicates": 2, "prey": 40, "predators": 30, "transient": 300, "steps": 20},
        sweep={"max_c": "1:13:5", "max_r": "1:6:3"},
        measures="survival,total,range,lyapunov",
    ),
}


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_shortcuts_change_no_bit(name):
    assert_same_bits(in_tiles(EXPERIMENTS[name]), in_tiles(EXPERIMENTS[name], shortcuts=False))


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_tiling_changes_no_bit(name):
    assert_same_bits(in_tiles(EXPERIMENTS[name]), in_tiles(EXPERIMENTS[name], size=1))


@pytest.mark.slow
def test_tiling_changes_no_fixed_point_and_no_bifurcation():
    plane = {"c": "0:2:3", "r": "1:4:4"}
    experiment = Experiment("mutant-3", set={"p": 0, "transient": 99}, sweep=plane, measures="equilibrium,bifurcations")
    assert_same_bits(in_tiles(experiment), in_tiles(experiment, size=3))


def test_the_number_of_workers_changes_no_bit():
    experiment = EXPERIMENTS["any alpha"]
    for workers in (1, 3):
        assert_same_bits(in_tiles(experiment), run(experiment, workers=workers))


@pytest.mark.parametrize("name", ["lattices", "any alpha", "sizes", "large community"])
def test_a_cell_is_the_same_alone(name):
    experiment = EXPERIMENTS[name]
    swept, place = in_tiles(experiment), (2,) * len(experiment.axes)
    cell = {axis.name: axis.value(2) for axis in experiment.axes}
    alone = run(experiment.replace(sweep=None, set={**experiment.settings, **cell}))
    for column in alone.columns:
        np.testing.assert_array_equal(alone[column], swept[column][place], err_msg=column)


def test_squaring_around_a_cycle_changes_an_exponent_only_by_rounding():
    experiment = EXPERIMENTS["planar"].replace(measures="lyapunov")
    quick, stepped = in_tiles(experiment), in_tiles(experiment, shortcuts=False)
    np.testing.assert_allclose(quick["lyapunov"], stepped["lyapunov"], rtol=0, atol=1e-13)
    assert_same_bits(quick, in_tiles(experiment, size=1))


def test_loops_give_the_bits_of_unrolled_code(monkeypatch):
    experiment = EXPERIMENTS["lattices"].replace(measures="total,lyapunov")
    unrolled = in_tiles(experiment)
    monkeypatch.setattr(program, "_MAX_UNROLLED_COST", 0)
    system_for.cache_clear()
    assert_same_bits(unrolled, in_tiles(experiment.replace()))
    system_for.cache_clear()


@pytest.mark.parametrize("blocks", [(2, 1), (8, 1), (8, 2)])
def test_the_width_of_a_vector_changes_no_bit(blocks, monkeypatch, tmp_path):
    """Eight lanes are AVX-512's, whatever this processor has."""
    experiment = EXPERIMENTS["lattices"].replace(measures="total", set=SHORT | {"prey": 5, "predators": 3})
    usual = in_tiles(experiment)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(native, "block_layout", lambda program: blocks)
    system_for.cache_clear()
    assert_same_bits(usual, in_tiles(experiment.replace()))
    system_for.cache_clear()


def test_skipping_dead_species_changes_no_bit(monkeypatch):
    experiment = EXPERIMENTS["large community"]
    skipping = in_tiles(experiment)
    monkeypatch.setattr(experiment.model, "extinction_is_final", lambda k: False)
    system_for.cache_clear()
    assert_same_bits(skipping, in_tiles(experiment.replace(), shortcuts=False))
    system_for.cache_clear()


def test_a_long_orbit_is_seamless_across_its_segments():
    result = run(Experiment("henon", set={"steps": 300_001, "transient": 5}, measures="orbit,mean"))
    x, y = result["x"], result["y"]
    np.testing.assert_array_equal(result["t"], np.arange(6, 300_007))
    np.testing.assert_array_equal(y[1:], 0.3 * x[:-1])
    assert result["mean_x"] == pytest.approx(x.mean())


def test_numerics_number_is_raised_when_bits_change():
    """Not a claim that these bits are right: it guards saved runs against a change that nobody noticed."""
    digest = hashlib.sha256()
    for experiment in EXPERIMENTS.values():
        tile = table_of(in_tiles(experiment)).tile(0, Plan(experiment).grid.positions // 2)
        digest.update(tile.cells.astype("<i8").tobytes() + np.nan_to_num(tile.values).astype("<f8").tobytes())
    assert (NUMERICS, digest.hexdigest()[:16]) == (3, "28c494d9f422108d")
