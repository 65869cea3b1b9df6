import math

import numpy as np
import pytest
import reference
from helpers import measure
from preyscope.engine import Experiment
from preyscope.engine.analysis.numerics.linear import linearise
from preyscope.engine.dynamics import Batch, system_for
from preyscope.engine.jobs.trace import Trace
from preyscope.engine.models.random_tables import stream

LAWS = ("ricker", "logistic", "tent")
SCENARIOS = ("none", "one-fixed", "one-mutating", "all-fixed", "all-mutating")
CASES = [
    *(("single-prey", {"growth": law, "r": 2.2}) for law in LAWS),
    ("neubert-kot", {}),
    ("maynard-smith", {"b": 0.8}),
    *((f"mutant-{n}", {"p": 0.05}) for n in (1, 2, 3)),
    *(("mutating-prey", {"alpha": alpha}) for alpha in (0, 1, 2, 2.5, 100, 1e6, math.inf)),
    *(("mutating-prey", {"growth": law, "floor": floor, "c": 1.6}) for law in LAWS[:2] for floor in ("total", "each")),
    ("mutating-prey", {"growth": "ricker", "prey": 1, "r_max": 1.5}),
    ("mutating-prey", {"growth": "ricker", "prey": 150, "alpha": 0.5}),
    *(("twin-lattice", {"scenario": s, "competition": 7.5, "c": 3.5, "alpha": 4, "invader": 3}) for s in SCENARIOS),
    ("twin-lattice", {"prey": 3, "predators": 2, "q": 0.05, "p": 0.7}),
    ("twin-lattice", {"prey": 45, "predators": 23, "c": 4}),
    *(("community", {"growth": law, "prey": 4, "predators": 3, "max_c": 4, "max_r": 2, "P0": 0.05}) for law in LAWS),
    ("community", {"prey": 37, "predators": 21, "max_c": 9, "seed": 5}),
    ("community", {"prey": 30, "predators": 30, "max_c": 2.5, "P0": 0.01, "alpha": 2, "growth": "logistic"}),
]


def experiment_and_values(model, values, **protocol):
    single = {"replicates": 1} if model == "community" else {}
    experiment = Experiment(model, set={**values, **single, **protocol}, measures="orbit")
    k = dict(experiment.values)
    if single:
        k["draws"] = stream(k["seed"], 0, (1 + k["predators"]) * k["prey"]).reshape(-1, k["prey"]).tolist()
    return experiment, k


@pytest.mark.parametrize(("model", "values"), CASES, ids=str)
def test_orbit_matches_plain_python(model, values):
    experiment, k = experiment_and_values(model, values, warmup=12, transient=3, steps=14)
    result = measure(model, "orbit", **experiment.settings)
    ours = np.column_stack([result[label] for label in experiment.labels])
    assert ours[-1].any()
    np.testing.assert_allclose(ours, reference.orbit(model, k), rtol=1e-7, atol=1e-12)
    assert result["t"].tolist() == list(range(16, 30))


@pytest.mark.parametrize(
    ("model", "values"), [c for c in CASES if c[1].get("alpha") != 1e6 and c[1].get("prey", 0) < 40], ids=str
)
def test_jacobian_matches_finite_differences(model, values):
    experiment, k = experiment_and_values(model, values)
    system, prey = system_for(experiment.shapes[0]), len(reference.start(model, k)[0])
    state = np.random.default_rng(1).uniform(0.2, 0.3, system.size) * np.where(np.arange(system.size) < prey, 1, 0.2)

    def image(x):
        return np.concatenate(reference.step(model, k, x[:prey].tolist(), x[prey:].tolist()))

    expected = np.column_stack([(image(state + h) - image(state - h)) / 2e-7 for h in 1e-7 * np.eye(system.size)])
    jacobian = linearise(Batch.fresh(system, {**experiment.values, "replicate": 0}, 1), state[:, None]).jacobian[0]
    np.testing.assert_allclose(jacobian, expected, atol=1e-6)


def test_a_trace_is_the_very_orbit_of_its_cell():
    experiment = Experiment("mutating-prey", set={"steps": 50}, sweep={"p": "0.1:0.3:3"}, measures="orbit")
    trace = Trace.start(experiment, {"p": 0.2})
    around_entry, _ = trace.at(998).take(3)
    assert around_entry[:2, 10].tolist() == [0, 0] and around_entry[2, 10] > 0
    rows, _ = trace.at(trace.first_recorded - 1).take(50)
    np.testing.assert_array_equal(rows[:, 10], measure("mutating-prey", "orbit", {"p": "0.1:0.3:3"}, steps=50)["P1"][1])


def test_community_draws_are_uniform_and_differ_by_seed_and_replicate():
    first, others = stream(0, 0, 40_200), [stream(0, 1, 40_200), stream(1, 0, 40_200)]
    assert (
        first.min() >= 0 and first.max() < 1 and abs(first.mean() - 0.5) < 0.005 and abs(first.var() - 1 / 12) < 0.002
    )
    assert all(abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.02 for other in others)


def test_standard_error_of_a_lone_prey_is_binomial():
    # Logistic prey dies where r > 3, so in a quarter of the draws on [0, 4].
    result = measure("community", "survival", prey=1, predators=1, max_c=0, max_r=4, growth="logistic", replicates=2000)
    share = result["prey_survival"]
    assert share == pytest.approx(0.75, abs=0.03)
    assert result["prey_survival_se"] == pytest.approx(math.sqrt(share * (1 - share) / 1999))


@pytest.mark.parametrize(
    ("model", "values", "starts"),
    [
        ("mutating-prey", {"prey": 3}, {"N3_0": 0.25, "P1_0": 0.1}),
        ("twin-lattice", {"prey": 3, "predators": 2}, {"n1_0": 0.2, "P2_0": 0.01}),
        ("twin-lattice", {"prey": 3, "scenario": "one-fixed"}, {"N2_0": 0.2, "P1_0": 0.3}),
        ("community", {"prey": 3, "predators": 2}, {"N2_0": 0, "P1_0": 0.01}),
    ],
)
def test_each_type_can_have_a_start_of_its_own(model, values, starts):
    experiment, k = experiment_and_values(model, values | starts, warmup=0, transient=0, steps=1)
    usual = np.concatenate(reference.start(model, experiment_and_values(model, values)[1]))
    own = {name.upper().removesuffix("_0"): value for name, value in starts.items()}
    state = [own.get(label, value) for label, value in zip(experiment.labels, usual)]
    result = measure(model, "orbit", **experiment.settings)
    expected = np.concatenate(reference.step(model, k, state[:3], state[3:]))
    assert [result[label][0] for label in experiment.labels] == pytest.approx(expected)


def test_a_types_start_can_be_swept_and_left_to_the_model():
    result = measure("mutating-prey", "orbit", {"N1_0": [0.2, "auto"]}, warmup=0, transient=0, steps=1, p=0, P0=0)
    assert result["N1"][:, 0] == pytest.approx([x + 0.3 * x * (1 - x) for x in (0.2, 0.5)])


def test_the_start_of_a_type_that_is_not_there_is_pointed_out():
    assert list(Experiment("mutating-prey", set={"N11_0": 1}).warnings()) == ["N11_0 has no effect, as there is no N11"]
