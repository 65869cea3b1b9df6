"""Where the search for fixed points begins."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch, System, advance
from ...dynamics.bounding_box import SMALLEST_SCALE, bounding_box
from ...models import TIME
from ...support.arrays import ArrayRecord
from ..numerics import tolerances
from ..numerics.linear import linearise
from ..numerics.newton import per_capita_newton

_SPREAD, _SCATTERED, _ITERATED = 24, 12, 8  # numbers of starts
_DECADES = 6  # that scattered starts lie either side of the orbit's scale
_STEPS_ITERATED = 200
_MOST_SPECIES_FOR_EVERY_FACE = 8
_MOST_PARAMETERS = 8


@dataclass(frozen=True)
class SearchHints(ArrayRecord):
    """What each run's own orbit suggests, as arrays [species, run]."""

    initial: np.ndarray  # its starting values
    settled: np.ndarray  # where the transient took it; NaN if it overflowed
    box_centre: np.ndarray  # of the states that follow
    scale: np.ndarray
    time: np.ndarray  # [run], of `settled`

    @classmethod
    def from_orbits(cls, fresh: Batch, settled: Batch) -> "SearchHints":
        first, later = fresh.stacked(), bounding_box(settled)
        # An orbit that explodes or dies away says nothing of the scale at which the map has its features.
        sizes = np.fmax(
            np.abs(first), np.where(later.peak < tolerances.EXPLODED_ORBIT * np.abs(first).max(axis=0), later.peak, 0)
        )
        sizes = np.where(sizes > SMALLEST_SCALE, sizes, np.fmax(later.peak, sizes.max(axis=0)))
        scale = np.where((sizes > SMALLEST_SCALE) & (sizes < 1 / SMALLEST_SCALE), sizes, 1.0)
        time = settled[TIME.detail] if settled.system.timed else np.zeros(settled.runs)
        end = np.where(settled.diverged, np.nan, settled.stacked())
        return cls(first, end, (later.low + later.high) / 2, scale, time)


def initial_guesses(batch: Batch, hints: SearchHints) -> np.ndarray:
    """[species, start, run]. The simplest come first, and the orbit's own state is the last. Unused ones are NaN."""
    system, scale = batch.system, hints.scale[:, None]
    spread = _spread(system.size, _SPREAD)[..., None]
    signed = np.where(system.nonnegative_rows[:, None, None], spread, 4 * spread - 2)
    near = signed * np.resize([1.25, 1.25, 1.25, 2.5, 0.2, 8], _SPREAD)[:, None] * scale
    decades = _DECADES * (2 * spread[:, ::-1][:, :_SCATTERED] - 1)
    scattered = np.copysign(10**decades, signed[:, :_SCATTERED]) * scale
    suggested = _parameter_scales(batch, hints.scale) * (0.9 + 0.2 * spread[:, :1])
    on_faces = np.concatenate([_faces(system)[..., None] * scale, near[:, :_ITERATED], suggested], axis=1)
    return np.concatenate(
        [
            np.zeros_like(scale),
            for_each_guess(batch, on_faces, per_capita_newton),
            near,
            scattered,
            suggested,
            for_each_guess(batch, near[:, :_ITERATED], _iterated),  # attractors find themselves
            np.stack([hints.initial, hints.box_centre, hints.settled], axis=1),
        ],
        axis=1,
    )


def may_miss_boundary_points(batch: Batch, hints: SearchHints) -> np.ndarray:
    """The runs that have more sets of species which can live without the others than `initial_guesses` tries."""
    size = batch.system.size
    if size <= _MOST_SPECIES_FOR_EVERY_FACE:
        return np.zeros(batch.runs, bool)
    each_left_out = (1 - np.eye(size))[..., None] * hints.scale[:, None] / 2
    images = for_each_guess(batch, each_left_out, lambda copies, state: linearise(copies, state).image)
    return (np.diagonal(images) == 0).sum(axis=1) > 2


def for_each_guess(batch: Batch, states: np.ndarray, method: Callable[[Batch, np.ndarray], np.ndarray]) -> np.ndarray:
    """Apply a method for one state a run to states [species, start, run]."""
    copies = batch.repeated(states.shape[1])
    return method(copies, states.reshape(len(states), -1)).reshape(states.shape)


def _iterated(batch: Batch, state: np.ndarray) -> np.ndarray:
    end = advance(batch.at(state), _STEPS_ITERATED)
    return np.where(end.diverged, np.nan, end.stacked())


def _spread(size: int, count: int) -> np.ndarray:
    """[species, start] in the unit cube. The generalised golden ratio spreads points evenly in any dimension."""
    golden = 2.0
    for _ in range(40):
        golden = (1 + golden) ** (1 / (size + 1))
    return (0.5 + np.outer(golden ** -np.arange(1.0, size + 1), np.arange(1, count + 1))) % 1


def _faces(system: System) -> np.ndarray:
    """[species, start], of about 1 for the species that are present and 0 for the rest, at several scales."""
    size = system.size
    if size <= _MOST_SPECIES_FOR_EVERY_FACE:
        present = sorted(itertools.product([False, True], repeat=size), key=sum)[1:]
    else:  # each species and each population, alone and left out
        owner = np.repeat(np.arange(len(system.state)), [x.size for x in system.state])
        alone = np.unique([*np.eye(size, dtype=bool), *(owner == k for k in range(len(system.state)))], axis=0)
        present = [*alone, *~alone, np.ones(size, bool)]
    faces = np.array(present).T * (0.3 + 0.6 * _spread(size, len(present)))
    reach = {1: 5, 2: 3, 3: 1}.get(size, 0)
    return np.concatenate([faces * 10.0**decade for decade in sorted(range(-reach, reach + 1), key=abs)], axis=1)


def _parameter_scales(batch: Batch, scale: np.ndarray) -> np.ndarray:
    """[1, start, run]: parameters and their reciprocals, as one may be a capacity that the orbit never nears."""
    model = batch.system.model
    rates = [each for each in model.parameters if not (each.structure_of or each.whole or each.name == "threshold")]
    values = np.abs([batch.each(each.name) for each in rates[:_MOST_PARAMETERS]]).astype(float).reshape(-1, batch.runs)
    sizes = np.concatenate([values, 1 / values])
    far = (sizes > 100 * scale.min(axis=0)) | (sizes < scale.max(axis=0) / 100)
    return np.where(far & (sizes > 0), sizes, np.nan)[None]
