"""This module measures how well the model explains a census, as the logarithm of the probability of its counts.

The model's [observed] table gives the distribution of each column of the census, given the state. The first row is
compared with the model's starting values, so there is no warmup and no transient. `analysis/likelihood` has the methods
and their limits.

A run is one set of parameter values, and a cell is one point of the sweep. `orbits.initial` holds the runs at their
start. `read` returns one of the measure's columns, and `error_of` its standard error over the replicates.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ..analysis.likelihood.particle_filter import exact, filtered, needs_particles
from ..analysis.numerics import tolerances
from ..errors import InputError
from ..models.census import Census
from ..parameters import PROTOCOL
from ..support import limits
from .base import Caveat, Column, Measure, Orbits, Reader, Setup, Style

DEFAULT_PARTICLES = 4000
LOG_LIKELIHOOD = "log_likelihood"
_ERROR, _WORST_TIME, _EFFECTIVE = ":filter error", ":worst time", ":effective particles"
_DISCRETE = ("poisson", "binomial", "negative_binomial")
_FILTER_INSTRUCTIONS = 400  # Weighing and resampling a particle take about as long as this many instructions.


class Likelihood(Measure):
    """This measure gives the log-likelihood of the data, with all its constants. With noise it is an estimate."""

    name = "likelihood"
    options = ("data", "particles")
    survives_overflow = True  # A state that has overflowed makes the later counts impossible.
    can_follow = False
    stays_selected = True

    def columns(self, setup: Setup) -> list[Column]:
        own = Column(LOG_LIKELIHOOD, style=Style.LOG_LIKELIHOOD, is_outlined=True, is_judged_from_means=True)
        return [own, *(Column(name, hidden=True) for name in (_ERROR, _WORST_TIME, _EFFECTIVE))]

    def check(self, setup: Setup) -> None:
        if not setup.data:
            raise InputError("likelihood needs a census to compare the model with; give --data FILE")
        for shape in setup.shapes:
            if not shape.observations:
                name = next(iter(setup.data.columns))
                line = f'{name} = "lognormal(log({name}), 0.2)"'
                cause = "likelihood needs to know how the counts err"
                raise InputError(f"{cause}; give the model's file a table [observed], with a line such as {line}")
            if missing := [name for name in shape.observations if name not in setup.data.columns]:
                raise InputError(f"the data have no column {missing[0]}; add one, or delete its line under [observed]")
            if (end := shape.table_end) and end.steps < setup.data.steps:
                cause = f"{end.name} has {end.rows:,} rows, enough for {end.steps:,} steps"
                raise InputError(f"{cause}, but the data span {setup.data.steps:,}; add rows, or shorten the data")
        if particles_of(setup) > (most := most_particles(setup)):
            raise InputError(f"a model of this size has room for {most:,} particles; give --particles fewer than that")

    def warnings(self, setup: Setup) -> Iterator[str]:
        assert setup.data
        changed = {axis.name for axes in setup.along.values() for axis in axes}
        changed |= {name for name in PROTOCOL if setup.values[name] != setup.model.defaults[name]}
        if list(setup.measures) == [self.name] and (lengths := [name for name in PROTOCOL if name in changed]):
            yield f"{lengths[0]} has no effect on likelihood, which spans the data from the model's start"
        if setup.particles and particles_of(setup) == 1:
            yield "particles has no effect, as the model has no noise and its likelihood is exact"
        if any(setup.model.has_random_tables(shape.k) for shape in setup.shapes):
            yield "likelihood takes the random numbers in [tables] as known, so it changes with the seed"
        if unused := [name for name in setup.data.columns if name not in setup.shapes[0].observations]:
            yield f"likelihood leaves out the column {unused[0]}, which has no line under [observed]"

    def instructions(self, setup: Setup, step: float) -> float:
        assert setup.data
        return particles_of(setup) * setup.data.steps * (step + _FILTER_INSTRUCTIONS)

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        batch, setup = orbits.initial, orbits.setup
        assert setup.data
        is_random = needs_particles(batch.system.shape)
        estimate = filtered(batch, setup.data, particles_of(setup)) if is_random else exact(batch, setup.data)
        return dict(zip((LOG_LIKELIHOOD, _ERROR, _WORST_TIME, _EFFECTIVE), estimate))

    def judge_means(self, name: str, read: Reader, error_of: Reader, setup: Setup) -> np.ndarray:
        return read(name)

    def judge_errors(self, name: str, read: Reader, error_of: Reader) -> np.ndarray:
        """Return the error between the replicates, or the filter's own if there is only one."""
        return np.where(np.isnan(between := error_of(name)), read(_ERROR), between)

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return notices for the runs that cannot give some count, and for those whose particles have collapsed."""
        assert setup.data
        is_impossible, caveats = read(LOG_LIKELIHOOD) == -np.inf, {}
        has_collapsed = (read(_EFFECTIVE) < tolerances.FEWEST_EFFECTIVE_PARTICLES) | (read(_ERROR) > 1)
        if is_impossible.any():
            t = _commonest(read(_WORST_TIME)[is_impossible])
            who = "no particle can" if particles_of(setup) > 1 else "the model cannot"
            caveats[Caveat("impossible", _remedy(setup, t), f"{who} give {_row(setup.data, t)}")] = is_impossible
        if (has_collapsed := has_collapsed & ~is_impossible).any():
            reason = (
                f"the particles collapsed, worst at {_row(setup.data, _commonest(read(_WORST_TIME)[has_collapsed]))}"
            )
            remedy = "the likelihood may be too low; raise particles, unless the model is far from the data"
            caveats[Caveat("unreliable", remedy, reason)] = has_collapsed
        return caveats


def particles_of(setup: Setup) -> int:
    """Return the number of particles for a run, which is 1 if the model has no noise."""
    return (setup.particles or DEFAULT_PARTICLES) if any(map(needs_particles, setup.shapes)) else 1


def most_particles(setup: Setup) -> int:
    """Return the greatest number of particles that a model of this size is allowed."""
    return min(limits.PARTICLES, limits.PARTICLE_VALUES // setup.size)


def _commonest(times: np.ndarray) -> int:
    return int(np.bincount(times.astype(int)).argmax())


def _row(census: Census, t: int) -> str:
    """Return the words for one row of a census, such as "count = 12 at year 1975"."""
    values = [f"{name} = {column[t]:g}" for name, column in census.columns.items() if not np.isnan(column[t])]
    return f"{', '.join(values)} at {census.time_name} {census.times[t]:.7g}"


def _remedy(setup: Setup, t: int) -> str:
    """Return what to do about a row that is impossible. Its values may be ones that no state could give."""
    assert setup.data
    for name, observation in setup.shapes[0].observations.items():
        value, kind = setup.data.columns[name][t], observation.distribution
        if value < 0 and kind != "normal":
            return f"{kind} gives nothing below 0, so write NA if the count is missing"
        if kind in _DISCRETE and value % 1 > 0:
            return f"{kind} gives only whole numbers, so try lognormal"
        if value == 0 and kind in ("lognormal", "gamma"):
            return f"{kind} never gives 0, so try negative_binomial"
    more = ", or raise particles" if particles_of(setup) > 1 else ""
    return f"see whether its orbit has died out or diverged by then{more}"
