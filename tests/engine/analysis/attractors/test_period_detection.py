"""Periods and regimes, against what analysis says of textbook maps."""

import math

import numpy as np
import pytest
from helpers import measure
from maps import COUNTS, DELAYED, HUNTED, LESLIE, LOGISTIC, RICKER, SPIRAL, Map


def one(formula, start):
    return Map({"x": formula}, {"x": start})


@pytest.mark.parametrize(
    ("model", "values", "regime", "period"),
    [
        # Units, and an origin far from the action
        (COUNTS, {"K": 1e10, "x0": 1e9, "r": 1.9}, "fixed", 1),
        (COUNTS, {"K": 1e-6, "x0": 1e-7}, "periodic", 2),
        (one("1e6 + 3.2*(x - 1e6)*(1e6 + 1 - x)", 1e6 + 0.3), {}, "periodic", 2),
        (one("0.7 - 0.7*(x + 1)", 0.3), {}, "extinct", 1),  # it flickers about 0 by the rounding of 1
        # Near returns of chaos
        (LOGISTIC, {"r": 3.9308}, "chaotic", None),
        (LOGISTIC, {"r": 3.8284}, "chaotic", None),
        (RICKER, {"r": 7}, "chaotic", None),
        (LOGISTIC, {"r": 1 + math.sqrt(8) - 1e-11}, "unsettled", None),  # it spends every step beside the 3-cycle
        # A cycle that crashes to 1e-20 and back
        (Map({"x": "x*exp(r*(1 - x)) + 1e-20"}, {"x": 0.3}, {"r": 7}), {}, "periodic", 8),
        # Slow approaches
        (LOGISTIC, {"r": 2.9995}, "fixed", 1),
        (LOGISTIC, {"r": 2.9999}, "fixed", 1),
        (LOGISTIC, {"r": 3.0005}, "periodic", 2),
        (LOGISTIC, {"r": 3.449}, "periodic", 2),
        (LOGISTIC, {"r": 3}, "unsettled", None),
        (LOGISTIC, {"r": 0.999}, "extinct", 1),
        (LOGISTIC, {"r": 3.5699456, "transient": 1e6}, "periodic", 2048),
        (DELAYED, {"r": 1.999}, "fixed", 1),
        (DELAYED, {"r": 2}, "unsettled", None),
        (DELAYED, {"r": 2.002}, "quasiperiodic", None),
        (SPIRAL, {"k": 0.9999}, "extinct", 1),
        (SPIRAL, {"k": 0.999998}, "unsettled", None),
        (one("0.99999*x + 1", 0), {}, "unsettled", None),  # it looks like a straight line, but ends at 1e5
        (LOGISTIC, {"r": 1.005, "x0": 1e-100}, "unsettled", None),
        (LOGISTIC, {"r": 4, "steps": 3}, "unsettled", None),
        # Neither drawn in nor pushed away
        (SPIRAL, {}, "quasiperiodic", None),
        (SPIRAL, {"w": 4 * math.pi / 7}, "periodic", 7),
        (Map({"x": "(1 + x)/y", "y": "x"}, {"x": 1.3, "y": 0.4}), {}, "periodic", 5),
        (one("(x + 0.6180339887) % 1", 0), {}, "quasiperiodic", None),
        # Growth without bound
        (LESLIE, {}, "diverged", None),
        (LESLIE, {"f": 0.835}, "diverged", None),
        (LESLIE, {"f": 0.83}, "extinct", 1),
        (SPIRAL, {"k": 1.0001}, "diverged", None),
        (one("x + 0.1", 0), {}, "diverged", None),
        (Map({"x": "3.9*x*(1 - x)", "y": "y*(0.99 + x/20)"}, {"x": 0.3, "y": 1}), {}, "diverged", None),
        # At rest on a repeller
        (LOGISTIC, {"r": 4, "x0": 0.5}, "unstable", None),
        (LOGISTIC, {"r": 4, "x0": 0.75}, "unstable", None),
        (one("2*min(x, 1 - x)", 0.2345), {}, "unstable", None),
        (one("x^2 - 2", 0), {}, "unstable", None),
        (RICKER, {"r": 8}, "unstable", None),
        (HUNTED, {"r": 3.2, "y0": 0}, "unstable", None),  # on the prey's 2-cycle, which the predator could invade
    ],
    ids=lambda value: "; ".join(value.equations.values()) if isinstance(value, Map) else str(value),
)
def test_the_regime_and_the_period(model, values, regime, period):
    result = model.measure("regime,period", **values)
    assert (result["regime"], float(np.nan_to_num(result["period"])) or None) == (regime, period)
    assert (regime in ("unsettled", "unstable")) == (regime in result.caveat)


def test_a_predator_that_is_fading_away_is_not_alive_and_spoils_no_period():
    hunted = Map(HUNTED.equations, HUNTED.start, HUNTED.parameters, preamble='predators = ["y"]\n')
    result = hunted.measure("regime,period,range", r=3.2, b=0.645)
    assert result["min_y"] > 0 and (result["regime"], result["period"], result["alive"]) == ("periodic", 2, "prey")


def test_a_cycle_that_is_reached_only_after_chaos_is_unsettled():
    # In the window of period 3, a start on the chaotic saddle stays there until rounding takes it off.
    r = 3.8285
    early = LOGISTIC.measure("regime,period,lyapunov", r=r, x0=1 - 1 / r + 1e-15, transient=0, steps=150)
    assert early["lyapunov"] > 0.01 and early["regime"] in ("unsettled", "chaotic") and np.isnan(early["period"])
    assert LOGISTIC.measure("period", r=r, x0=1 - 1 / r + 1e-15)["period"] == 3


@pytest.mark.parametrize(("r_max", "regime", "period"), [(1.5, "fixed", 1), (2.2, "periodic", 2)])
def test_a_lattice_too_large_for_a_matrix(r_max, regime, period):
    # The prey's growth rates run up to r_max, and the logistic law flips at 2.
    result = measure("mutating-prey", "regime,period", prey=80, r_max=r_max, p=0.1, P0=0, transient=300_000)
    assert (result["regime"], result["period"]) == (regime, period)


def test_the_caveat_counts_each_cell_once():
    caveat = LOGISTIC.measure("regime,period", {"r": [2.5, 3, 4], "x0": [0.5, 0.3]}).caveat
    assert "2 of 6 cells are unsettled" in caveat and "1 of 6 cells is unstable" in caveat and "\n" not in caveat
