"""The claims on record keep the rules of docs/verify.md, so that each of them can fail."""

import math
from decimal import Decimal

import numpy as np
import pytest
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
    warmed = [each for each in CLAIMS if each.experiment.most("warmup")]
    assert len(warmed) > 80
    assert [each.says for each in warmed if each.over != "warmup"] == []


@pytest.mark.parametrize(
    ("c", "root", "printed", "corrected"),
    [
        (0.1, 3.120964, (8, 62, 22, 5, -7), (4, 62, 32, 22)),  # eq. 32
        (0.65, 3.493007, (12, 16, 16, 3, -1), (8, 16, 26, 16)),  # eq. 34
    ],
)
def test_the_printed_polynomials_have_no_root_where_the_corrected_ones_do(c, root, printed, corrected):
    def as_printed(r, cr, c1, c2, one, radical):
        polynomial = 8 * r**3 - 8 * r**2 - 4 * c * r**2 + cr * c * r - 2 * r * c**2 + c1 * c + c2 * c**2 + one + c**3
        return polynomial + sqrt_g(r) * (radical - 2 * c**2 - 15 * c + 2 * c * r + 2 * r - 4 * r**2)

    def as_corrected(r, cr, c1, c2, radical):
        polynomial = 8 * r**3 - 8 * r**2 + 2 * r - 6 * c**2 * r + cr * c * r + c1 * c + c2 * c**2 + 2 * c**3
        return polynomial + sqrt_g(r) * (2 * c * r + 2 * r - 4 * r**2 - 2 * c**2 - radical * c)

    def sqrt_g(r):
        return np.sqrt(4 * r**2 - 4 * (1 + c) * r + c**2 + 10 * c + 1)

    assert len(set(np.sign(as_printed(np.linspace(1.5, 4, 2501), *printed)))) == 1
    assert as_corrected(root - 1e-6, *corrected) * as_corrected(root + 1e-6, *corrected) < 0
