"""What can be measured of a run. A new measure is a file here, and a line in this list."""

from collections.abc import Sequence

from ..measuring import Measure
from ..models import Model
from ..parameters import Axis
from .basin import Basin
from .bifurcations import Bifurcations
from .density import Density
from .equilibrium import Equilibrium
from .exponents import Lyapunov, Spectrum
from .extinction import Extinction
from .orbit import Orbit
from .period import Period
from .populations import Expectation, Mean, Range, Survival, Total
from .regime import Regime
from .rotation import Rotation

_ALL: list[Measure] = [
    Orbit(),
    Mean(),
    Range(),
    Total(),
    Survival(),
    Extinction(),
    Expectation(),
    Period(),
    Lyapunov(),
    Spectrum(),
    Regime(),
    Rotation(),
    Density(),
    Equilibrium(),
    Bifurcations(),
    Basin(),
]
MEASURES = {measure.name: measure for measure in _ALL}


def usual_measure(model: Model, axes: Sequence[Axis]) -> Measure:
    """For an experiment that names none."""
    on_a_plane = sum(axis.span is not None for axis in axes) > 1
    if "replicates" in model.defaults or (on_a_plane and "prey" in model.defaults):
        return MEASURES[Survival.name]
    return MEASURES[Regime.name if on_a_plane else Orbit.name]
