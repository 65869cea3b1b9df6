"""This package holds the measures, which are the quantities that can be computed at every point of a sweep.

To add a measure, write a module here with a subclass of `base.Measure`, and add an instance to the list below.

An axis is a swept parameter. It is a range if it has a `span`, and otherwise a list of values. A shape is the model
with its sizes and choices fixed. A lattice is a population of many species or sites, and a grid is a lattice of two
dimensions. Replicates are random repeats of each point of the sweep, and an ensemble is a model that has them by
default.
"""

from collections.abc import Sequence

from ..errors import InputError
from ..models import Model, Shape
from ..parameters import Axis, Numbering
from .attractors import Attractors
from .base import Measure, Setup
from .basin import Basin
from .bifurcations import Bifurcations
from .cycles import Cycles
from .density import Density
from .equilibrium import Equilibrium
from .exponents import Lyapunov, Spectrum
from .extinction import Extinction, Persistence
from .invasion import Invasion
from .likelihood import Likelihood
from .normal_form import NormalForm
from .orbit import Orbit
from .period import Period
from .populations import Expectation, Mean, Range, Survival, Total
from .regime import Regime
from .rhythms import Autocorrelation, Oscillation, Power
from .rotation import Rotation
from .singular import Singular
from .variability import Synchrony, Variability

_ALL: list[Measure] = [
    Orbit(),
    Mean(),
    Range(),
    Total(),
    Survival(),
    Persistence(),
    Extinction(),
    Expectation(),
    Variability(),
    Synchrony(),
    Oscillation(),
    Autocorrelation(),
    Power(),
    Period(),
    Lyapunov(),
    Spectrum(),
    Regime(),
    Rotation(),
    Density(),
    Equilibrium(),
    Cycles(),
    Bifurcations(),
    NormalForm(),
    Basin(),
    Attractors(),
    Invasion(),
    Singular(),
    Likelihood(),
]
MEASURES = {measure.name: measure for measure in _ALL}


def usual_measure(model: Model, axes: Sequence[Axis], shapes: Sequence[Shape], replicated: bool) -> Measure:
    """Return the measure to use for an experiment that names none.

    Replicates and ensembles get survival, as do lattices and noisy models that are swept over two or more ranges. A
    spatial grid that is swept over a range gets the totals. Anything else gets the regime over two or more ranges, and
    otherwise the orbit itself. Samples count as two ranges.
    """
    range_count = sum(2 if isinstance(axis, Numbering) else axis.span is not None for axis in axes)
    has_lattice = "prey" in model.defaults or any(
        population.dims for shape in shapes for population in shape.populations
    )
    has_noise = any(shape.drive.noise for shape in shapes)
    if replicated or model.is_ensemble or (range_count > 1 and (has_lattice or has_noise)):
        return MEASURES[Survival.name]
    if range_count and any(shape.has_grid for shape in shapes):
        return MEASURES[Total.name]
    return MEASURES[Regime.name if range_count > 1 else Orbit.name]


def check_measures(setup: Setup) -> None:
    """Raise `InputError` unless all the setup's measures apply to its model and its sweep."""
    for measure in (MEASURES[name] for name in setup.measures):
        measure.check(setup.skeleton if measure.uses_skeleton(setup) else setup)
        if setup.averaged and not measure.averages:
            raise InputError(f"{measure.name} cannot be averaged; average no axis, and set replicates to 1")
