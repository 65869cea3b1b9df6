"""A run has the same bits whether a vector holds several runs, or several of its own sites."""

import numpy as np
import pytest
from helpers import assert_same_bits, in_tiles
from preyscope.engine import Experiment
from preyscope.engine.compiler import Kernel, Lanes, Program, layouts
from preyscope.engine.compiler.packed import matrix_products
from preyscope.engine.compiler.stages import Stages
from preyscope.engine.dynamics import system_for
from preyscope.engine.execution import Plan
from preyscope.engine.symbolic import Dim, Op, total, variable, walk

SHORT = {"warmup": 0, "transient": 21, "steps": 12}
RANDOM = np.random.default_rng(0)


def line(size, edge, step, more=""):
    return f"""
    parameters.r = 3.7
    lattices = {{ i = {{ size = {size}, edge = "{edge}" }}, j = {size} }}
    state."x[i]" = "0.3 + 0.2*sin(i)"
    let."b[i]" = "r*x[i]*(1 - x[i])"
    next."x[i]" = "{step}"
    {more}
    """


def grid(rows, columns, edge, step):
    return f"""
    parameters.r = 3.7
    lattices = {{ i = {{ size = {rows}, edge = "{edge}" }}, j = {{ size = {columns}, edge = "{edge}" }} }}
    state."x[i,j]" = "0.2 + 0.5*uniform()"
    let."b[i,j]" = "r*x[i,j]*(1 - x[i,j])"
    next."x[i,j]" = "{step}"
    """


NEIGHBOURS = "0.8*b[i,j] + 0.05*(b[i-1,j] + b[i+1,j+2] + b[i,j-1] + b[i,j+1])"
MATRIX = f'tables."A[i,j]" = {RANDOM.uniform(0, 1 / 70, (70, 70)).tolist()}'
MODELS = {
    "a ring": line(520, "periodic", "0.8*b[i] + 0.1*(b[i-1] + b[i+1])"),
    "a mean field": line(605, "zero", "0.5*b[i] + 0.4*sum(j, b[j])/605 + 0.01*largest(j, x[j])"),
    "a short mean field": line(301, "mirror", "0.7*b[i-3] + 0.3*sum(j, b[j]*x[j])/301"),
    "far and reversed reads": line(333, "periodic", "0.6*b[i+50] + 0.2*b[2*i] + 0.1*b[334-i] + 0.1*x[3]"),
    "far reads past an edge": line(333, "zero", "0.6*b[i+9] + 0.4*b[2*i-5]"),
    "noise and draws": line(203, "mirror", "poisson(500*b[i]*exp(0.01*normal()))/600 + 0.01*x[i+1]"),
    "a delay": line(310, "zero", "0.6*b[i] + 0.3*x[i-1][t-2]"),
    "a table from a formula": line(77, "zero", "b[i] - sum(j, (1 + sin(i*j))*x[j])/999"),
    "a table with a parameter": line(77, "zero", "b[i] - sum(j, r*exp(-(i - j)^2/(9*r))*x[j])/999"),
    "a matrix read both ways": line(
        70, "zero", "0.8*b[i] + 0.2*sum(j, (A[i,j]*x[j])) - 0.1*sum(j, A[j,i]*b[j])", MATRIX
    ),
    "a table by time": line(
        70, "zero", "b[i]*(1 - A[t,i] - sum(j, x[j]/(1 + x[i] + x[j]))/999)", MATRIX.replace("i,j", "t,i")
    ),
    "a torus": grid(19, 35, "periodic", NEIGHBOURS),
    "a tall grid": grid(70, 5, "zero", NEIGHBOURS),
    "a transposed grid": grid(21, 21, "mirror", "0.7*b[i,j] + 0.2*x[j,i] + 0.1*b[i+j,j]"),
}
EXPERIMENTS = {
    name: Experiment(text, set=SHORT, sweep={"r": [3.6, 3.7, 3.8]}, measures="total,range")
    for name, text in MODELS.items()
} | {
    "spirals": Experiment("spirals", set=SHORT, measures="total,lyapunov,orbit", keep=2),
    "powers and moments": Experiment("twin-lattice", set=SHORT | {"prey": 530, "predators": 3}, measures="total"),
    "a community": Experiment("community", set=SHORT | {"prey": 40, "predators": 30, "replicates": 2}, measures="mean"),
}


def in_layout(experiment, along_sites, monkeypatch):
    monkeypatch.setattr(layouts.LayoutChooser, "lanes_for", lambda *_: Lanes.SITES if along_sites else Lanes.RUNS)
    return in_tiles(experiment)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_both_layouts_give_the_same_bits(name, monkeypatch):
    along_runs = in_layout(EXPERIMENTS[name], False, monkeypatch)
    assert np.isfinite(along_runs[along_runs.columns[0]]).all()
    assert_same_bits(along_runs, in_layout(EXPERIMENTS[name], True, monkeypatch))


@pytest.mark.parametrize("lanes", [Lanes.ONE_RUN, Lanes.MANY_RUNS])
def test_narrow_and_wide_vectors_give_the_same_bits(lanes, monkeypatch):
    usual = in_layout(EXPERIMENTS["a community"], False, monkeypatch)
    monkeypatch.setattr(layouts.LayoutChooser, "lanes_for", lambda *_: lanes)
    assert_same_bits(usual, in_tiles(EXPERIMENTS["a community"]))


WEBS = {
    "built in": Experiment("community", set={"prey": 70, "predators": 45, "max_c": 10, "replicates": 1}),
    "from a file": Experiment(
        """
        threshold = 1e-6
        predators = ["P"]
        parameters.c = 0.05
        lattices = { i = 50, j = 90 }
        tables."diet[i,j]" = "c*abs(sin(i*j*j))"
        state = { "N[j]" = 0.5, "P[i]" = 0.01 }
        next."N[j]" = "N[j]*exp(j/23*(1 - N[j]) - sum(i, diet[i,j]*P[i]))"
        next."P[i]" = "P[i]*sum(j, diet[i,j]*N[j])"
        """,
        sweep={"c": [0.03, 0.06, 0.1]},
    ),
}


@pytest.mark.parametrize("name", WEBS)
def test_packed_matrices_give_the_same_bits_while_species_die(name, monkeypatch):
    experiment = WEBS[name].replace(measures="mean,total,survival").edit(set={"transient": 10, "steps": 300})
    assert len(matrix_products(system_for(experiment.shapes[0]).program({}))) == 2
    usual = in_layout(experiment, True, monkeypatch)
    assert all(np.all((usual[name] > 0) & (usual[name] < 1)) for name in ("prey_survival", "predator_survival"))
    monkeypatch.setattr(layouts.LayoutChooser, "lanes_for", lambda *_: Lanes.ONE_RUN)
    assert_same_bits(usual, in_tiles(experiment))


@pytest.mark.parametrize("lanes", [Lanes.RUNS, Lanes.ONE_RUN, Lanes.SITES])
def test_the_largest_of_a_wholly_extinct_lattice_is_0(lanes, monkeypatch):
    text = """
    threshold = 1e-6
    predators = ["P"]
    lattices = { i = 90, j = 90 }
    tables."diet[i,j]" = "abs(sin(i*j))"
    state = { "N[j]" = 0.5, "P[i]" = 1 }
    next."N[j]" = "N[j]*exp(-99*sum(i, diet[i,j]*P[i]))"
    next."P[i]" = "P[i]*(1 + 2*largest(j, N[j]))"
    """
    monkeypatch.setattr(layouts.LayoutChooser, "lanes_for", lambda *_: lanes)
    result = in_tiles(Experiment(text, set={"transient": 100, "steps": 100}, measures="total"))
    assert (result["prey_total"], result["predator_total"]) == (0, 2 * 90)


@pytest.mark.parametrize("along_sites", [False, True])
def test_a_step_is_that_of_plain_numpy(along_sites, monkeypatch):
    text = line(77, "periodic", "0.8*b[i] + 0.2*b[i-1] - sum(j, (1 + sin(i*j + i))*x[j])/999")
    result = in_layout(Experiment(text, set={"transient": 4, "steps": 1}, measures="mean"), along_sites, monkeypatch)
    i = np.arange(1, 78)
    x, matrix = 0.3 + 0.2 * np.sin(i), 1 + np.sin(np.outer(i, i + 1))
    for _ in range(5):
        b = 3.7 * x * (1 - x)
        x = 0.8 * b + 0.2 * np.roll(b, 1) - matrix @ x / 999
    np.testing.assert_allclose([result[f"mean_x{site}"] for site in i], x, rtol=1e-11)


@pytest.mark.parametrize("runs", [1, 64])
def test_a_long_sum_is_taken_in_eight_parts(runs):
    dim, values = Dim("i", 1003), RANDOM.lognormal(0, 5, (1003, runs))
    kernel = Kernel(Program({variable("sum"): total(variable("x", dim), dim)}))
    expected = np.cumsum([np.cumsum(values[part::8], axis=0)[-1] for part in range(8)], axis=0)[-1]
    np.testing.assert_array_equal(kernel({"x": values, "sum": 0.0}, runs, 1)["sum"], expected)


@pytest.mark.parametrize(
    ("model", "values", "runs", "along_sites"),
    [
        ("spirals", {"n": 30}, 1, True),
        ("spirals", {"n": 30}, 64, False),
        ("spirals", {"n": 256}, 64, True),
        ("twin-lattice", {}, 1, False),
        ("henon", {}, 1, False),
    ],
)
def test_the_lanes_run_along_the_sites_of_few_runs_or_of_large_ones(model, values, runs, along_sites):
    _, batch = next(Plan(Experiment(model, set=values, measures="total")).batches(np.array([0])))
    lanes = layouts.LayoutChooser(batch.system.program({}), 8).lanes_for(batch.values, runs)
    assert lanes is (Lanes.SITES if along_sites else Lanes.RUNS)


@pytest.mark.parametrize("table", ["if(i == j, 1, 1 + sin(i*j))", "r*(1 + sin(i*j))", "r*sin(r*i*j)"])
def test_a_table_is_not_computed_again_at_every_step(table):
    text = line(100, "zero", "sum(j, A[i,j]*x[j])", f'tables."A[i,j]" = "{table}"')
    program = system_for(Experiment(text, measures="total").shapes[0]).program({})
    kept = [node for node in Stages(program).reads if node not in program.changing]
    assert any(node.op == Op.SIN and len(node.dims) == 2 for node in walk(kept))
