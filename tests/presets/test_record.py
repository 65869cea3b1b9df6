"""The claims on record keep the rules of docs/reference/verify.md, so that each of them can fail.

The last tests check what docs/reference/models.md says about the misprinted eq. 32 and 34 of abernethy2016.
"""

import math
from decimal import Decimal

import numpy as np
import pytest
from helpers import measure, rows_of
from preyscope.presets.catalogue import papers
from preyscope.presets.claim import claims_of

CLAIMS = [each for paper in papers() for each in claims_of(paper)]


@pytest.mark.parametrize("paper", papers())
def test_each_paper_has_claims_that_can_be_printed(paper):
    claims = claims_of(paper)
    assert len(claims) >= 15
    assert len({each.says for each in claims}) == len(claims)
    for each in claims:
        assert (each.says + (each.evidence.says if each.evidence else "")).isascii() and len(each.section) <= 5
        assert (each.basis == "sample") == bool(each.paper_runs)


def test_no_tolerance_is_wider_than_its_basis_allows():
    def widest(claim):
        last_digit = (
            10.0 ** Decimal(repr(claim.paper)).normalize().as_tuple().exponent if claim.basis == "digits" else 0
        )
        steps = [np.diff(axis.values).min() for axis in claim.experiment.axes if axis.name == claim.take.split()[-1]]
        fixed = {"digits": min(last_digit, abs(claim.paper) / 10), "rough": 5, "exact": 1e-6, "sample": 0}
        return (fixed | {"grid": max(steps, default=0)}).get(claim.basis, math.inf)

    assert [each.says for each in CLAIMS if each.tolerance > widest(each) * (1 + 1e-9)] == []


def test_an_edge_is_looked_for_on_both_sides_of_the_papers_value():
    def is_blind(claim):
        axis = claim.experiment.swept.get(claim.take.split()[-1])
        margin = claim.tolerance + 1e-9
        return axis and not axis.values.min() + margin < claim.paper < axis.values.max() - margin

    assert [each.says for each in CLAIMS if is_blind(each)] == []


def test_every_number_that_follows_a_warmup_is_read_at_many_moments():
    warmed = [each for each in CLAIMS if each.experiment.greatest_value("warmup")]
    assert len(warmed) > 80
    assert [each.says for each in warmed if each.over != "warmup"] == []


def sqrt_g(c, r):
    """Return the square root of the g of abernethy2016, eq. 22."""
    return np.sqrt(4 * r**2 - 4 * (1 + c) * r + c**2 + 10 * c + 1)


def printed_curve(kind, c, r):
    """Return the left side of eq. 32 (flip) or eq. 34 (Neimark-Sacker), as the paper prints it."""
    polynomial = 8 * r**3 - 8 * r**2 - 4 * c * r**2 - 2 * r * c**2 + c**3
    factor = 2 * c * r + 2 * r - 4 * r**2 - 2 * c**2 - 15 * c
    if kind == "flip":
        return polynomial + 8 * c * r + 62 * c + 22 * c**2 + 5 + sqrt_g(c, r) * (factor - 7)
    return polynomial + 12 * c * r + 16 * c + 16 * c**2 + 3 + sqrt_g(c, r) * (factor - 1)


def corrected_curve(kind, c, r):
    """Return the left side of the same equation, as docs/reference/models.md corrects it."""
    polynomial = 8 * r**3 - 8 * r**2 + 2 * r - 6 * c**2 * r + 2 * c**3
    factor = 2 * c * r + 2 * r - 4 * r**2 - 2 * c**2
    if kind == "flip":
        return polynomial + 4 * c * r + 62 * c + 32 * c**2 + sqrt_g(c, r) * (factor - 22 * c)
    return polynomial + 8 * c * r + 16 * c + 26 * c**2 + sqrt_g(c, r) * (factor - 16 * c)


def interior_bifurcation(kind, c):
    """Return the least r at which the engine finds this kind of bifurcation on mutant-3's interior fixed point."""
    result = measure("mutant-3", "bifurcations", {"r": "1.51:4.01:26"}, c=c, p=0, y0=0.1, transient=1000, steps=1)
    rows = rows_of(result, "bifurcation")
    return min(row["r"] for row in rows if row["bifurcation"] == kind and row["x"] > 0 and row["y"] > 0)


@pytest.mark.parametrize(
    ("kind", "c"),
    [("flip", 0.05), ("flip", 0.1), ("flip", 0.15), *(("neimark-sacker", c) for c in (0.4, 0.65, 1.5))],
)
def test_the_engine_finds_bifurcations_on_the_corrected_curves(kind, c):
    r = interior_bifurcation(kind, c)
    assert corrected_curve(kind, c, r - 1e-7) * corrected_curve(kind, c, r + 1e-7) < 0


@pytest.mark.parametrize(("equation", "kind", "c"), [("Eq. 32", "flip", 0.1), ("Eq. 34", "neimark-sacker", 0.65)])
def test_the_printed_curves_miss_the_bifurcations_as_the_claims_say(equation, kind, c):
    (claim,) = [claim for claim in claims_of("abernethy2016") if claim.says.startswith(f"{equation}, c={c}:")]
    signs = np.sign(printed_curve(kind, c, np.linspace(1.5, 4, 2501)))
    assert np.count_nonzero(np.diff(signs)) == claim.paper == 0
    assert interior_bifurcation(kind, c) == pytest.approx(claim.evidence.paper, abs=1e-6)
