"""What can be measured of a run. Each measure names its columns and computes them for a batch."""

from .basin import Basin
from .bifurcations import Bifurcations
from .cycles import Period, Rotation
from .density import Density
from .equilibrium import Equilibrium
from .exponents import Lyapunov, Regime, Spectrum
from .measure import Column, Comparison, Measure, Orbits
from .orbit import Orbit
from .populations import Expectation, Mean, Range, Survival, Total

__all__ = ["MEASURES", "Column", "Comparison", "Measure", "Orbits"]

MEASURES: dict[str, Measure] = {
    measure.name: measure()
    for measure in (
        *(Orbit, Mean, Range, Total, Survival, Expectation, Period, Lyapunov, Spectrum, Regime),
        *(Rotation, Density, Equilibrium, Bifurcations, Basin),
    )
}
