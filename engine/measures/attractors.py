"""This module measures how many attractors each cell has, what each is, and what share of the starts reaches it.

The method is basin stability (Menck et al. 2013): orbits start from a sample of a window of states, and those that end
alike are grouped, by the heuristics of signatures.py. The sample is a Latin hypercube (McKay, Beckman and Conover
1979), and is the same in every cell. So an attractor with a small basin, or with none inside the window, may be missed.

A cell is one point of the sweep. Here it has an orbit for each start, and arrays over those are [..., cell, start].
A label names one species. `read` returns one of the measure's columns over all cells, and a caveat tells the user why a
cell has no clear answer.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..dynamics import Batch
from ..dynamics.bounding_box import SMALLEST_SCALE
from ..errors import InputError
from ..models import Population, Role
from ..models.model import present_of
from ..support import limits
from .base import Caveat, CellMap, Column, Measure, Orbits, Reader, Row, Setup, Style
from .period import living_species
from .populations import ALIVE
from .regime import REGIMES, RegimeKind, alive_codes_of, classify_regimes, unsettled_with_advice
from .signatures import OUTCOME_NAMES, Outcome, Signatures, brief_signatures, signatures_of

DEFAULT_STARTS = 64
_MOST_LISTED = 12
# The starts that reach none of the listed attractors have a row for each outcome.
# Saved runs hold indices into this list.
NAMES = (*map(str, range(1, _MOST_LISTED + 1)), *OUTCOME_NAMES)
_STATISTICS = ("min", "max", "mean")
_COUNTS = ("no attractor", "1 attractor", "2 attractors", "3 attractors", "4 attractors", "5 or more")
# Cells are taken in groups whose orbits have about this many numbers in their states.
_STATE_NUMBERS_AT_ONCE = 1 << 15
_LEAST_ORBITS_IN_A_TILE = 1 << 13
_FEWEST_TILES = 6
# A basin at the detection limit has this chance of holding none of the starts.
_CHANCE_OF_MISSING = 0.05
_OVERLAPPING = Caveat(
    "of doubtful attractor count",
    "raise steps",
    "two chaotic attractors overlap, and may be one that is slow to cover itself",
)


def _start_count(setup: Setup) -> int:
    return setup.starts or DEFAULT_STARTS


def detection_limit(starts: int) -> float:
    """Return the share of the window below which a basin has more than one chance in 20 of holding no random start."""
    return float(f"{1 - _CHANCE_OF_MISSING ** (1 / starts):.2g}")


def sampling_limit(setup: Setup) -> str:
    """Return a few words on how small a basin may have been missed."""
    starts = _start_count(setup)
    return f"{starts:,} start{'s' * (starts > 1)} may miss a basin under {100 * detection_limit(starts):.2g}%"


def _labels(setup: Setup) -> list[str]:
    """Return the labels of the variables that any cell has."""
    return list(dict.fromkeys(label for shape in setup.shapes for label in shape.state_labels))


def _range_of(setup: Setup, population: Population) -> tuple[float, float] | None:
    """Return the range of a population's starts: its window, or else the span that is usual for its starting value.

    The result is None if the population has no one such span, as when its start is a formula, one site or swept.
    """
    if population.name in setup.window:
        return setup.window[population.name]
    try:
        parameter = setup.model.parameter(f"{population.name}_0")
    except InputError:
        return None
    changing = [axis.name for axes in setup.along.values() for axis in axes]
    value = None if parameter.name in changing or parameter.name in setup.ties else setup.values.get(parameter.name)
    return parameter.span or (None if value is None or isinstance(value, str) else _up_to_twice(float(value)))


def _up_to_twice(value: float) -> tuple[float, float]:
    """Return the range from 0 to twice a value, or to 1 if the value is 0."""
    return min(0.0, 2 * value), max(0.0, 2 * value) if value else 1.0


def _latin_hypercube(size: int, count: int) -> np.ndarray:
    """Return points [variable, point] of the unit cube, with one in each of `count` equal slices of every variable."""
    order, within = np.random.PCG64(0).random_raw((size, 2, count)).swapaxes(0, 1)
    return (np.argsort(order, kind="stable") + (within >> np.uint64(11)) * 2.0**-53) / count


def _at_starts(initial: Batch, setup: Setup) -> Batch:
    """Return a run for each start of each cell in turn. They have no warmup, which would erase the prey's starts."""
    count, shape = _start_count(setup), initial.system.shape
    batch = initial.take(np.repeat(np.arange(initial.runs), count))
    points, starts = iter(_latin_hypercube(shape.size, count)), {}
    for population in shape.populations:
        # A past value is sampled like any other, from the range of the present one.
        own_start, present = batch[population.name], replace(population, name=present_of(population.name))
        doubled = 2 * np.reshape(own_start, (-1, batch.runs))
        least, greatest = doubled.min(axis=0, initial=0), doubled.max(axis=0, initial=0)
        usual = _range_of(setup, present) or (least, np.where(least < greatest, greatest, 1))
        ranges = (setup.window.get(label, usual) for label in present.labels)
        sites = [low + (high - low) * np.tile(next(points), initial.runs) for low, high in ranges]
        starts[population.name] = np.reshape(sites, own_start.shape)
    return batch.with_changes(starts | {"warmup": 0})


def _first_alike(signatures: Signatures, count: int) -> np.ndarray:
    """Return for each run the first of its cell that is on the same attractor. A run that is on none stands alone.

    The runs of a cell are `count` in a row. The first that has no group yet starts one, and is joined by those like it.
    """
    first = np.arange(len(signatures.outcome))
    ungrouped = signatures.outcome == Outcome.ATTRACTED
    while len(runs := np.flatnonzero(ungrouped)):
        _, leading, cell = np.unique(runs // count, return_index=True, return_inverse=True)
        leaders = runs[leading][cell]
        joins = (runs == leaders) | signatures.take(runs).are_like(signatures.take(leaders))
        first[runs[joins]], ungrouped[runs[joins]] = leaders[joins], False
    return first


def _attractors_reached(orbits: Orbits, count: int) -> tuple[np.ndarray, Signatures]:
    """Return for each run the one that stands for its attractor, and signatures that are full for those runs.

    A full signature costs several times as much as the regime does. So the runs are first grouped by brief ones, and
    only the first of each group gets a full one, by which the groups are then merged.
    """
    brief = brief_signatures(orbits)
    first = _first_alike(brief, count)
    is_first = first == np.arange(len(first))
    full = signatures_of(orbits, np.flatnonzero(is_first))
    return _first_alike(full, count)[first], full


class Attractors(Measure):
    """This measure lists the attractors that a sample of starts reaches in each cell, with the largest basin first."""

    name = "attractors"
    describes_dynamics = True
    row, tag = Row.SHARE, "attractor"
    options = ("starts", "window")
    survives_overflow = True
    averages = can_follow = False

    def columns(self, setup: Setup) -> list[Column]:
        by_species = [Column(f"{name}_{label}", subject=label) for name in _STATISTICS for label in _labels(setup)]
        components = dict.fromkeys(label for shape in setup.shapes for label in shape.component_labels)
        by_species += [Column(f"start_{label}") for label in components]
        return [
            Column("attractor_count", whole=True, per_cell=True, brief="count"),
            Column("coexistence_share", style=Style.FRACTION, per_cell=True, brief="coexist"),
            Column("detection_limit", style=Style.FRACTION, per_cell=True, brief="limit"),
            Column(self.tag, NAMES),
            Column("share", style=Style.FRACTION),
            Column("regime", REGIMES),
            Column("period", whole=True),
            Column("alive", ALIVE),
            *by_species,
            *(Column(name, hidden=True, per_cell=True) for name in (":unsettled", ":needed", ":overlap")),
        ]

    def rows(self, setup: Setup) -> int:
        return len(NAMES)

    def orbits_per_run(self, setup: Setup) -> int:
        return _start_count(setup)

    def least_tile(self, setup: Setup) -> int:
        """Return enough cells that their few full signatures fill the SIMD lanes, unless the sweep is small."""
        return min(_LEAST_ORBITS_IN_A_TILE // self.orbits_per_run(setup), setup.cells // _FEWEST_TILES)

    def check(self, setup: Setup) -> None:
        self.refuse_unless_repeating(setup)
        if setup.size > limits.ATTRACTOR_VARIABLES:
            raise InputError(f"attractors has a limit of {limits.ATTRACTOR_VARIABLES} variables; use fewer species")

    def warnings(self, setup: Setup) -> Iterator[str]:
        variables = {*_labels(setup), *(each.name for shape in setup.shapes for each in shape.populations)}
        for name in (name for name in setup.window if name not in variables and "density" not in setup.measures):
            yield f"the window of {name} has no effect on the starts, as it is no variable of the state"

    def note(self, setup: Setup) -> str:
        """Return words that say which starts are tried, and how small a basin they may miss."""
        ranges = {name: ends for name, ends in setup.window.items() if name in _labels(setup)}
        populations = {each.name: each for shape in setup.shapes for each in shape.populations if not each.is_past}
        ranges = {name: _range_of(setup, population) for name, population in populations.items()} | ranges
        window = ", ".join(
            f"{name}={ends[0]:g}:{ends[1]:g}" if ends else f"{name} up to twice its start"
            for name, ends in ranges.items()
        )
        return f"the starts fill {window}; {sampling_limit(setup)}"

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        initial, setup = orbits.initial, orbits.setup
        at_once = max(1, _STATE_NUMBERS_AT_ONCE // (self.orbits_per_run(setup) * initial.system.size))
        groups = np.split(np.arange(initial.runs), np.arange(at_once, initial.runs, at_once))
        parts = [self._sample(Orbits(_at_starts(initial.take(cells), setup), setup), len(cells)) for cells in groups]
        return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}

    def _sample(self, orbits: Orbits, cells: int) -> dict[str, np.ndarray]:
        """Return the columns of some cells, from the orbits of all their starts."""
        count, (kind, steps_needed) = orbits.initial.runs // cells, orbits.once(classify_regimes)
        first, signatures = _attractors_reached(orbits, count)
        outcome = signatures.outcome[first].reshape(cells, count)
        basin_sizes = np.bincount(first, (outcome == Outcome.ATTRACTED).ravel(), len(first)).reshape(cells, count)
        leaders, listed = _largest_basins(basin_sizes)
        left_over = np.array([(outcome == each).sum(axis=1) for each in Outcome], float)
        left_over[Outcome.ATTRACTED] -= listed.sum(axis=0)
        has_role = orbits.initial.system.shape.rows_of(*Role)
        all_live = orbits.once(living_species)[has_role].all(axis=0).reshape(cells, count)
        all_live &= ~np.isin(outcome, (Outcome.DIVERGED, Outcome.UNSETTLED))
        unsettled = left_over[Outcome.UNSETTLED] / count
        return _rows(_descriptions(orbits, signatures, leaders), np.concatenate([listed, left_over]) / count) | {
            "attractor_count": (basin_sizes > 0).sum(axis=1),
            "coexistence_share": np.where(unsettled > detection_limit(count), np.nan, all_live.mean(axis=1)),
            "detection_limit": np.full(cells, detection_limit(count)),
            ":unsettled": unsettled,
            ":needed": np.fmax.reduce(steps_needed.reshape(cells, count), axis=1),
            ":overlap": _have_overlap(signatures, leaders, (listed > 0) & (kind[leaders] == RegimeKind.CHAOTIC)),
        }

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        unsettled = replace(unsettled_with_advice(read(":needed")), state="unsettled from some starts")
        return {unsettled: read(":unsettled") > 0, _OVERLAPPING: read(":overlap") == 1}

    def map_pages(self, setup: Setup) -> list[str]:
        return ["attractor_count", "coexistence_share"]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Return the heatmap, in which each count of attractors is a category, unless many starts are unsettled."""
        if column.name != "attractor_count":
            return CellMap(read(column.handle), title=sampling_limit(setup))
        counts, is_unsettled = (
            np.minimum(read(column.handle), len(_COUNTS) - 1),
            read(":unsettled") > read("detection_limit"),
        )
        return CellMap(np.where(is_unsettled, len(_COUNTS), counts), [*_COUNTS, "unsettled"], sampling_limit(setup))


def _largest_basins(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the runs that stand for each cell's largest basins, and the sizes of those, both as [row, cell].

    `sizes` is [cell, start], and is 0 except at the run that stands for a basin. An unused row has the size 0.
    """
    cells, count = sizes.shape
    rank = np.arange(_MOST_LISTED)
    runs = np.argsort(-sizes, kind="stable").T[rank.clip(max=count - 1)] + count * np.arange(cells)
    return runs, np.where(rank[:, None] < count, sizes.ravel()[runs], 0)


def _descriptions(orbits: Orbits, signatures: Signatures, runs: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns that say what the attractors of these runs are, and where those runs started."""
    shape, period = orbits.initial.system.shape, signatures.period[runs]
    columns = {"regime": orbits.once(classify_regimes).kind[runs], "alive": alive_codes_of(orbits)[runs]}
    columns["period"] = np.where(period > 0, period, np.nan)
    is_present = np.repeat([not each.is_past for each in shape.populations], [each.size for each in shape.populations])
    # A population that is dying out sticks at a few of the least numbers that there are.
    statistics = np.where(np.abs(signatures.statistics) < SMALLEST_SCALE, 0, signatures.statistics)
    for name, values in zip(_STATISTICS, statistics):
        columns |= {f"{name}_{label}": row[runs] for label, row in zip(shape.state_labels, values[is_present])}
    return columns | {
        f"start_{label}": row[runs] for label, row in zip(shape.component_labels, orbits.initial.stacked())
    }


def _rows(descriptions: Mapping[str, np.ndarray], shares: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns [row, cell], with the rows that have a share moved to the top, and NaN in the rest.

    `shares` has a row for each of `NAMES`, and the `descriptions` have one for each numbered attractor.
    """
    columns = {"attractor": np.indices(shares.shape)[0], "share": shares}
    blank = np.full((len(OUTCOME_NAMES), shares.shape[1]), np.nan)
    columns |= {name: np.concatenate([values, blank]) for name, values in descriptions.items()}
    used_first = np.argsort(shares == 0, axis=0, kind="stable")
    return {name: np.take_along_axis(np.where(shares > 0, x, np.nan), used_first, 0) for name, x in columns.items()}


def _have_overlap(signatures: Signatures, runs: np.ndarray, is_tried: np.ndarray) -> np.ndarray:
    """Return whether two of a cell's `runs` [row, cell] overlap in every variable, among those of the mask."""
    low, high = signatures.statistics[:2, :, runs]
    overlap = ((low[:, :, None] <= high[:, None]) & (low[:, None] <= high[:, :, None])).all(axis=0)
    in_season, allowed = signatures.statistics[-1][:, runs], signatures.allowed[-1][:, runs]
    # Two phases of a seasonal orbit overlap, but are plainly distinct.
    overlap &= (np.abs(in_season[:, :, None] - in_season[:, None]) <= allowed[:, None]).all(axis=0)
    return (overlap & is_tried & is_tried[:, None] & ~np.eye(len(runs), dtype=bool)[..., None]).any(axis=(0, 1))
