"""Draws follow their true distributions, which SciPy gives, and depend on nothing but their own counters."""

import math

import numpy as np
import pytest
from helpers import assert_same_bits, in_tiles, model_file
from preyscope.engine import Experiment, InputError
from preyscope.engine.compiler.sampling import HAT_MARGIN, MOST_INVERTED_MEAN
from scipy import stats


def drawn(formula, a, b=0, count=50_000):
    model = model_file({"x": formula}, {"x": 0}, a=0, b=0)
    values = {"a": a, "b": b, "transient": 0, "steps": count}
    return in_tiles(Experiment(model, set=values, measures="orbit"))["x"]


DISTRIBUTIONS = [
    *(("poisson(a)", mean, 0, stats.poisson(mean)) for mean in (1e-3, 0.7, 19.99, 20, 33.3, 1e4, 1e9)),
    *(
        ("binomial(a, b)", n, p, stats.binom(n, p))
        for n, p in ((1, 0.3), (10, 0.9), (39, 0.5), (40, 0.5), (1000, 0.97), (1e9, 1e-9), (1e9, 0.3), (1e9, 1 - 1e-7))
    ),
    *(
        ("negative_binomial(a, b)", mean, size, stats.nbinom(size, size / (size + mean)))
        for mean, size in ((0.01, 0.1), (30, 2), (1e9, 5), (1e3, 1e9))
    ),
    *(("gamma(a, b)", shape, 2, stats.gamma(shape, scale=2)) for shape in (0.02, 0.999, 1, 7.5, 1e9)),
    ("lognormal(a, b)", -1, 0.7, stats.lognorm(0.7, scale=math.exp(-1))),
    ("normal(a, b)", 1e9, 3, stats.norm(1e9, 3)),
    ("uniform(a, b)", -2, 5, stats.uniform(-2, 7)),
]


@pytest.mark.parametrize(("formula", "a", "b", "truth"), DISTRIBUTIONS, ids=[str(each[:3]) for each in DISTRIBUTIONS])
def test_a_draw_has_its_distribution(formula, a, b, truth):
    """A chi-square test over as many as 50 classes, of which the two outermost hold one draw in a thousand."""
    values = drawn(formula, a, b)
    edges = np.unique(truth.ppf([1e-3, *np.linspace(0.02, 0.98, 47), 1 - 1e-3]))
    expected = len(values) * np.diff([0, *truth.cdf(edges), 1])
    observed = np.bincount(np.searchsorted(edges, values), minlength=len(expected))
    assert stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 1e-3 / len(DISTRIBUTIONS)
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 5 / math.sqrt(len(values))


def greatest_ratio_to_the_hat(a, b, centre, height, probability, spread):
    """Rejection is exact if this is at most 1. A count's ratio is greatest at one end of its interval."""
    counts = np.unique(np.maximum(0, np.floor(centre + np.linspace(-8, 10, 500) * spread)))
    distance = np.abs([counts - centre, counts + 1 - centre])
    linear = 2 * a + b / 2 + distance
    s = 0.5 - (linear - np.sqrt(linear**2 - 2 * b * distance)) / (2 * b)
    return (probability(counts) * (a / s**2 + b) / height).max()


def test_the_published_hats_need_their_margin_and_no_more():
    means = MOST_INVERTED_MEAN * np.concatenate([np.linspace(1, 3, 150), np.geomspace(3, 1e8, 50)])
    poisson, binomial = [], []
    for mean, p in zip(means, np.resize([0.5, 0.3, 0.05, 1e-4], len(means))):
        b = 0.931 + 2.53 * math.sqrt(mean)
        hat = -0.059 + 0.02483 * b, b, mean + 0.43, 1.1239 + 1.1328 / (b - 3.4)
        poisson.append(greatest_ratio_to_the_hat(*hat, lambda k, mean=mean: stats.poisson.pmf(k, mean), mean**0.5))
        n = math.ceil(mean / p)
        spread = math.sqrt(n * p * (1 - p))
        b, at_mode = 1.15 + 2.53 * spread, stats.binom.pmf(math.floor((n + 1) * p), n, p)
        hat = -0.0873 + 0.0248 * b + 0.01 * p, b, n * p + 0.5, (2.83 + 5.1 / b) * spread * at_mode
        binomial.append(greatest_ratio_to_the_hat(*hat, lambda k, n=n, p=p: stats.binom.pmf(k, n, p), spread))
    assert max(binomial) < 1 < max(poisson) < HAT_MARGIN


@pytest.mark.parametrize(
    ("formula", "a", "b", "value"),
    [
        ("poisson(a)", 0, 0, 0),
        ("poisson(a)", 1e300, 0, 1e300),
        ("binomial(a, b)", 7, 1, 7),
        ("binomial(a, b)", 0.1 * 30, 1 + 2e-16, 3),
        ("binomial(a, b)", 0, 7, 0),
        ("binomial(a, b)", 7, 0, 0),
        ("negative_binomial(a, b)", 0, 0, 0),
        ("gamma(a, b)", 0, 2, 0),
        ("normal(a, b)", 3, 0, 3),
    ],
)
def test_a_draw_that_is_certain(formula, a, b, value):
    assert (drawn(formula, a, b, 20) == value).all()


@pytest.mark.parametrize(
    ("formula", "a", "b", "cause"),
    [
        ("poisson(a)", -1, 0, "negative mean"),
        ("binomial(a, b)", 2.5, 0.5, "no whole number"),
        ("binomial(a, b)", -2, 0.5, "no whole number"),
        ("binomial(a, b)", 2, 1.01, "above 1"),
        ("negative_binomial(a, b)", -1, 2, "negative mean"),
        ("negative_binomial(a, b)", 1, -2, "size was negative"),
        ("gamma(a, b)", 1, -2, "scale was negative"),
        ("normal(a, b)", 1, -2, "an sd"),
    ],
)
def test_an_impossible_argument_ends_the_run_and_is_named(formula, a, b, cause):
    model = model_file({"x": formula}, {"x": 0}, a=a, b=b)
    result = in_tiles(Experiment(model, set={"transient": 0, "steps": 20}, measures="orbit"))
    assert np.isnan(result["x"]).all() and cause in result.caveat


def test_an_impossible_start_is_named():
    assert "negative mean" in in_tiles(Experiment(model_file({"x": "x"}, {"x": "poisson(-1)"}), measures="mean")).caveat


@pytest.mark.parametrize("formula", ["poisson(9*x + 1)", "2*x + if(x < 3, poisson(3 - x), 0)"])
def test_an_overflow_is_not_blamed_on_a_draw(formula):
    result = in_tiles(Experiment(model_file({"x": formula}, {"x": 1}), measures="mean"))
    assert np.isnan(result["mean_x"]) and not result.caveat


METAPOPULATION = """
[parameters]
K = 50
n = 3
[lattices]
i = { size = "n", edge = "periodic" }
[state]
"N[i]" = "poisson(K)"
[let]
"leaving[i]" = "binomial(N[i], 0.3)"
"settled[i]" = "N[i] - leaving[i] + leaving[i-1]"
[next]
"N[i]" = "negative_binomial(settled[i]*exp(1 - settled[i]/K), 20)"
[outputs]
lost = "abs(sum(i, N[i] - settled[i]))"
"""


@pytest.mark.parametrize("sites", [3, 40])
def test_a_cell_has_the_same_draws_beside_any_others(sites):
    """The neighbours in a vector take other branches of each sampler. Forty sites need a kernel with loops."""
    values = {"n": sites, "transient": 5, "steps": 30}
    experiment = Experiment(METAPOPULATION, set=values, sweep={"K": "0.5:1e7:21:log"}, measures="mean")
    together = in_tiles(experiment)
    assert_same_bits(together, in_tiles(experiment, size=1))
    assert not together["mean_lost"].any() and together["mean_N1"][-1] != together["mean_N2"][-1]


@pytest.mark.parametrize("measure", ["lyapunov", "spectrum", "regime", "invasion"])
@pytest.mark.parametrize("formula", ["poisson(x)", "binomial(x, 0.5)", "negative_binomial(x, 2)", "gamma(x, 1)"])
def test_a_measure_that_needs_a_derivative_is_refused(measure, formula):
    with pytest.raises(InputError, match=f"{measure} needs the derivative.*draws jump.*try"):
        Experiment(model_file({"x": formula}, {"x": 1}), measures=measure)


@pytest.mark.parametrize("measure", ["equilibrium", "period", "rotation"])
def test_a_refusal_suggests_no_measure_that_is_refused_too(measure):
    with pytest.raises(InputError, match=r"without noise.*try persistence, variability or density"):
        Experiment(model_file({"x": "poisson(x)", "y": "x"}, {"x": 1, "y": 1}), measures=measure)


def test_a_count_that_is_drawn_once_leaves_an_exponent():
    model = '[tables]\nK = "1 + binomial(5, 0.5)"\n' + model_file({"x": "x*exp(0.5*(1 - x/K))"}, {"x": 1})
    assert in_tiles(Experiment(model, measures="lyapunov"))["lyapunov"] == pytest.approx(math.log(0.5))


def test_a_draw_that_only_scales_has_an_exponent():
    """The mean logarithm of a gamma draw with shape 2 and scale 1 is 1 less Euler's constant."""
    model = model_file({"x": "gamma(2, 0.5*x) + 1"}, {"x": 1})
    exponent = in_tiles(Experiment(model, set={"steps": 1e5}, measures="lyapunov"))["lyapunov"]
    assert exponent == pytest.approx(1 - np.euler_gamma + math.log(0.5), abs=0.01)
