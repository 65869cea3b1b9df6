"""What can be measured of a run. A new measure is a file here, and a line in this list."""

from collections.abc import Sequence

from ..models import Model, Shape
from ..parameters import Axis
from .base import Measure
from .basin import Basin
from .bifurcations import Bifurcations
from .cycles import Cycles
from .density import Density
from .equilibrium import Equilibrium
from .exponents import Lyapunov, Spectrum
from .extinction import Extinction
from .normal_form import NormalForm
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
    Cycles(),
    Bifurcations(),
    NormalForm(),
    Basin(),
]
MEASURES = {measure.name: measure for measure in _ALL}


def usual_measure(model: Model, axes: Sequence[Axis], shapes: Sequence[Shape], replicated: bool) -> Measure:
    """For an experiment that names none."""
    ranges = sum(axis.span is not None for axis in axes)
    has_lattice = "prey" in model.defaults or any(each.dims for shape in shapes for each in shape.populations)
    has_noise = any(shape.drive.noise for shape in shapes)
    if replicated or model.is_ensemble or (ranges > 1 and (has_lattice or has_noise)):
        return MEASURES[Survival.name]
    if ranges and any(shape.has_grid for shape in shapes):
        return MEASURES[Total.name]
    return MEASURES[Regime.name if ranges > 1 else Orbit.name]
