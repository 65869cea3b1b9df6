"""An absent population stays absent, even where its equation is 0/0 or 0 times infinity, in every kernel."""

import math

import numpy as np
import pytest
from helpers import assert_same_bits, in_tiles, measure
from preyscope.engine import Experiment
from preyscope.engine.dynamics import system_for
from preyscope.engine.models import BUILT_IN
from preyscope.engine.symbolic import graph, walk


def predator_prey(prey, predator, more=""):
    """Return a model file with these equations for the prey N and the predator P."""
    return f"""
threshold = 1e-6
predators = ["P"]
transient = 600
steps = 300
[parameters]
a = 1.4
m = 0.5
[state]
N = 0.5
P = 0.3
[next]
N = "{prey}"
P = "{predator}"
{more}
"""


RATIO = predator_prey("N*exp(0.5*(1 - N) - a*P/(N + P))", "P*exp(0.6*a*N/(N + P) - 0.5)")
LATTICE = """
threshold = 1e-6
predators = ["P"]
[lattices]
i = 3
[state]
"N[i]" = 0.5
P = 0.3
[next]
"N[i]" = "0.5*N[i]*N[i]/sum(i, N[i])"
P = "sum(i, N[i]*(P/(N[i] + P)))"
"""
# Each has the size at which its prey end, once the predator is gone.
MODELS = {
    "ratio": (RATIO, 0),
    "ratio as a term": (predator_prey("0.9*N - a*N*P/(N + P)", "0.5*P + 0.1*N*P/(N + P)"), 0),
    "prey per predator": (predator_prey("N*exp(1 - N) - 0.1*P*(N/P)/(1 + N/P)", "0.5*P"), 1),
    "Leslie": (predator_prey("0.5*N", "P*exp(1 - P/N)"), 0),
    "interference": (predator_prey("N*exp(1 - N - 0.1*P*P^(-m))", "0.5*P"), 1),
    "Gompertz": (predator_prey("0.5*N*exp(-0.01*log(N))", "0.5*P"), 0),
    "overflow": (predator_prey("N + 0.1*(2000 - N)", "P*exp(N - 1000)"), 2000),
    "lattice": (LATTICE, 0),
}


@pytest.mark.parametrize("name", MODELS)
def test_extinction_is_the_same_with_any_other_measure_and_without_shortcuts(name):
    model, prey = MODELS[name]
    experiment = Experiment(model, measures="lyapunov,survival,total")
    result = in_tiles(experiment)
    assert (result["predator_survival"], result["prey_survival"]) == (0, prey > 0)
    assert result["prey_total"] == pytest.approx(prey)
    assert_same_bits(in_tiles(experiment.replace(measures="survival,total")), result)
    assert_same_bits(in_tiles(experiment, shortcuts=False), result)


def test_the_regime_is_extinct():
    assert measure(RATIO, "regime")["regime"] == "extinct"


def test_an_absent_predator_keeps_its_rate_of_invasion():
    result = measure(RATIO, "equilibrium")
    (prey_alone,) = np.flatnonzero(np.isclose(result["N"], 1) & (result["P"] == 0))
    assert result["spectral_radius"][prey_alone] == pytest.approx(math.exp(0.6 * 1.4 - 0.5))


@pytest.mark.parametrize("attack", ["a*P/P^m", "a*P/sqrt(P)", "a*P*P^(-m)"])
def test_prey_whose_predator_is_absent_have_their_own_dynamics(attack):
    """The Ricker map's slope at its fixed point is 1 - r. This attack rate lets a rare predator grow without limit."""
    model = predator_prey(f"N*exp(1.5*(1 - N) - {attack})", f"N*(1 - exp(-{attack}))")
    result = measure(model, "regime,lyapunov,equilibrium", P0=0)
    assert (result["regime"], result["lyapunov"]) == ("fixed", pytest.approx(math.log(0.5)))
    (prey_alone,) = np.flatnonzero(np.isclose(result["N"], 1) & (result["P"] == 0))
    assert (result["stability"][prey_alone], result["spectral_radius"][prey_alone]) == ("saddle", math.inf)


def test_prey_that_a_predator_can_invade_are_not_called_stable():
    """A rare predator doubles, but its slope overflows on the way to that limit, so the verdict may be empty."""
    result = measure(predator_prey("N*exp(1 - N - P)", "2*P*(N/P)/(1 + N/P)"), "equilibrium")
    (prey_alone,) = np.flatnonzero(np.isclose(result["N"], 1) & (result["P"] == 0))
    assert result["stability"][prey_alone] in ("saddle", "")


def test_a_point_at_which_the_equations_are_0_over_0_is_not_called_stable():
    """Prey that are alone grow from it."""
    result = measure(RATIO, "equilibrium,cycles")
    for measure_name in ("", "cycles."):
        assert "stable" not in result[f"{measure_name}stability"][result[f"{measure_name}N"] == 0]


def test_a_guard_is_not_a_corner():
    result = measure(RATIO, "normal-form", {"a": "0.7:0.9:3"})
    (coefficient,) = result["coefficient"][result["bifurcation"] == "transcritical"]
    assert np.isfinite(coefficient)


def test_a_population_that_is_present_still_diverges():
    assert measure(predator_prey("N/P", "0*P"), "regime")["regime"] == "diverged"


@pytest.mark.parametrize("shortcuts", [True, False])
def test_an_output_of_0_over_0_is_undefined(shortcuts):
    experiment = Experiment(RATIO + '[outputs]\nshare = "P/(N + P)"', measures="mean,range")
    result = in_tiles(experiment, shortcuts=shortcuts)
    assert result["mean_N"] == 0 and np.isnan([result[f"{each}_share"] for each in ("mean", "min", "max")]).all()


@pytest.mark.parametrize("model", [*BUILT_IN, predator_prey("N*exp(1 - N - P)", "if(N > 0, N*P/(N + P), 0)")])
def test_equations_that_cannot_be_undefined_get_no_guard(model):
    (shape,) = Experiment(model).shapes
    assert not any(map(graph.tests_for_nan, walk(system_for(shape).before_threshold)))
