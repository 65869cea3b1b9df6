"""This lists each way in which a generated experiment deliberately differs from a released version, and the reason.

Anything else that differs is a regression. docs/reference/upgrading.md tells users which of their tables these affect.
"""

import fnmatch
import math
from collections.abc import Callable
from dataclasses import dataclass

from preyscope.engine.measures.base import Row

from .models import MODELS


@dataclass(frozen=True)
class Correction:
    """Columns are given as patterns, such as "lyapunov*", which may match a column's key or its own name."""

    releases: tuple  # These are the versions that had the fault.
    reason: str
    applies: Callable = lambda experiment: True
    new_headings: tuple = ()  # The table has gained these.
    rewrites_table: bool = False  # A saved run now exports other text, although from the same numbers.
    columns: tuple = ()  # The values of these may differ, within `tolerance`.
    tolerance: Callable = lambda experiment: math.inf
    never_stored: tuple = ()  # A saved run holds other numbers under these names.
    finds_more: tuple = ()  # These measures may have more rows, among which all the old ones must be.
    moves: tuple = ()  # The rows of these measures may lie elsewhere.


def matches(name, patterns):
    return any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)


def _has_rows(experiment, *kinds):
    return any(measure.row in kinds for measure in experiment.layout.measures)


def _is_model(experiment, name):
    return getattr(experiment.model, "text", None) == MODELS[name].model


CORRECTIONS = [
    Correction(
        ("0.2.0",),
        "In the table of an orbit or a histogram, each population's standard error replaced the population.",
        lambda x: _has_rows(x, Row.STEP, Row.BIN) and (x.replicates > 1 or x.model.is_ensemble),
        new_headings=("*_se",),
        rewrites_table=True,
    ),
    Correction(
        ("0.2.0",),
        "A population called x_se hid the standard error of x, which is now the column measure.x_se.",
        lambda x: _is_model(x, "noisy"),
        new_headings=("*.*x_se*",),
        rewrites_table=True,
    ),
    Correction(
        ("0.2.0",),
        "An extinct population whose equation was 0/0 made its run diverge in some measures, and not in others.",
        lambda x: _is_model(x, "ratio-dependent") and _dies_out(x),
        columns=("*",),
    ),
    Correction(
        ("0.2.0",),
        "A state at which the equations are 0/0 is now a fixed point, of undecided stability.",
        lambda x: _is_model(x, "ratio-dependent"),
        finds_more=("equilibrium", "cycles"),
    ),
    Correction(
        ("0.2.0",),
        "A closed curve had no basin if a part of a revolution moved its mean by 1% between the halves of the steps.",
        lambda x: x.model.name == "mutant-3" and "basin" in x.measures,
        columns=("attractor", "share"),
    ),
    Correction(
        ("0.1.0", "0.2.0"),
        "A mutant that equals its resident makes a whole line of fixed points, which was listed as a bifurcation.",
        lambda x: _is_model(x, "trait"),
        moves=("bifurcations",),
    ),
    Correction(
        ("0.1.0",),
        "An orbit that creeps towards a fixed point, without going round it, was given a rotation number.",
        lambda x: _is_model(x, "trait"),
        columns=("rotation",),
    ),
    Correction(
        ("0.1.0",),
        "An exponent that rounding had lost was given as -inf, and is now empty.",
        lambda x: _is_model(x, "trait"),
        columns=("lyapunov_2",),
    ),
    Correction(
        ("0.1.0",),
        "Columns that had one name shared a heading and overwrote one another. The later is now measure.name.",
        lambda x: _is_model(x, "clashing names"),
        new_headings=("*.*",),
        rewrites_table=True,
    ),
    Correction(
        ("0.1.0",),
        "A histogram of a population called density lost the centres of its bins, as both columns had one name.",
        lambda x: _is_model(x, "clashing names") and "density" in x.measures,
        columns=("density", "density.density*"),
        never_stored=("density.density",),
    ),
    Correction(
        ("0.1.0",),
        "A bifurcation lies between the cells, but its row carried the measures of the nearest cell.",
        lambda x: _has_rows(x, Row.BIFURCATION) and _has_rows(x, Row.CELL),
        rewrites_table=True,
    ),
    Correction(
        ("0.1.0",),
        "An exponent's error over N steps depended on the units. It is still about 1/N, but it is not the same.",
        columns=("lyapunov", "lyapunov_*"),
        tolerance=lambda x: 2 / x.greatest_value("steps"),
    ),
    Correction(
        ("0.1.0",),
        "The Kaplan-Yorke dimension is a ratio of those exponents.",
        columns=("kaplan_yorke*",),
        tolerance=lambda x: 5 / x.greatest_value("steps"),
    ),
    Correction(
        ("0.1.0",),
        "Verdicts came from fixed tolerances. A period is now confirmed by its multipliers, or the cell is unsettled.",
        lambda x: not {"regime", "period", "basin"}.isdisjoint(x.measures),
        columns=("regime", "period", "period_se", "attractor", "share"),
    ),
    Correction(
        ("0.1.0",),
        "The rotation number of an orbit that is still approaching its cycle is now exactly the cycle's.",
        columns=("rotation",),
        tolerance=lambda x: 1 / x.greatest_value("steps"),
    ),
    Correction(
        ("0.1.0",),
        "The search missed fixed points at which some species are absent, and so missed their bifurcations too.",
        finds_more=("equilibrium", "bifurcations"),
    ),
    Correction(
        ("0.1.0",),
        "A linked parameter kept its cell's value while a bifurcation was located between the cells.",
        lambda x: bool(x.linked),
        moves=("bifurcations",),
    ),
]


def _dies_out(experiment):
    """Return whether the attack rate goes beyond 1.2, below which the ratio-dependent prey survive in every cell."""
    return "a" in experiment.swept and experiment.swept["a"].values.max() > 1.2
