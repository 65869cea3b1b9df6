"""This module measures basins of attraction: which attractor each starting point reaches.

The method is to iterate a grid of starts, and to group the orbits that end alike (Parker and Chua 1989), by the
heuristics of signatures.py. Each start is a cell of the sweep, and its orbit is a run.

Saved runs fix the names of the hidden columns: ":fate"
holds the outcome as an index into `ATTRACTORS`, ":look:k" the statistics, and ":unit:k" each variable's tolerance.

`orbits` holds a batch of runs at each stage: `entered` before the transient, `start` after it, and `end` after the
recorded steps. `orbits.once(f)` computes `f(orbits)` once for all measures. A regime is a kind of long-run behaviour,
such as periodic or chaotic. `read`
returns one of the measure's columns over all cells, and a caveat tells the user why a cell has no answer.
"""

from collections.abc import Mapping

import numpy as np

from ..analysis.attractors.statistics import STATISTIC_COUNT
from ..errors import InputError
from ..models import Role
from ..parameters import Numbering
from .base import Caveat, CellMap, Column, Comparison, Orbits, Reader, Setup
from .period import UNSTABLE
from .populations import ALIVE
from .regime import REGIMES, alive_codes_of, classify_regimes, unsettled_with_advice
from .signatures import OUTCOME_NAMES, Signatures, signatures_of

_MOST_ATTRACTORS = 99
# Saved runs hold indices into this list, so a new name goes at the end.
ATTRACTORS = ("diverged", "unsettled", "other", *map(str, range(1, _MOST_ATTRACTORS + 1)), "unstable", "neutral")
_DIVERGED = ATTRACTORS.index("diverged")
_UNSETTLED = ATTRACTORS.index("unsettled")
# A run that reaches an attractor is labelled "other" until `Basin.compare` gives the attractor a number.
_ATTRACTED = ATTRACTORS.index("other")
_FIRST_NUMBERED = ATTRACTORS.index("1")
_UNSTABLE = ATTRACTORS.index("unstable")
_LABEL_OF_OUTCOME = np.array([ATTRACTORS.index(name) for name in OUTCOME_NAMES])


class Basin(Comparison):
    """This measure numbers the attractors that the starts reach, and gives each one's share of the starts."""

    name = "basin"
    describes_dynamics = True
    survives_overflow = True

    def columns(self, setup: Setup) -> list[Column]:
        size = setup.size
        names = [":fate", ":period", ":regime", ":alive", ":tolerance", ":slack", ":needed"]
        names += [f":look:{k}" for k in range(STATISTIC_COUNT * size)] + [f":unit:{k}" for k in range(size)]
        return [Column("attractor", ATTRACTORS), Column("share"), *(Column(name, hidden=True) for name in names)]

    def check(self, setup: Setup) -> None:
        """Raise `InputError` unless the equations repeat exactly, and the sweep varies starting values alone."""
        self.refuse_unless_repeating(setup)
        starts = setup.model.starting_values
        sampled = [x.name for axis in setup.axes if isinstance(axis, Numbering) for x in setup.along[axis.name]]
        swept = [*sampled, *(axis.name for axis in setup.axes)]
        if not swept or (setup.model.defaults.keys() - starts) & {*swept, *setup.ties.following(swept)}:
            raise InputError(f"basin compares starting values: sweep only {' and '.join(starts)}, or try attractors")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return each run's outcome and its attractor's signature, in hidden columns for `compare` to group."""
        kind, steps_needed = orbits.once(classify_regimes)
        signatures = signatures_of(orbits, np.arange(len(kind)))
        return {
            ":fate": _LABEL_OF_OUTCOME[signatures.outcome],
            ":period": signatures.period,
            ":regime": kind,
            ":alive": alive_codes_of(orbits),
            ":needed": steps_needed,
            ":tolerance": np.ones(len(kind)),
            ":slack": signatures.slack,
            **{f":look:{k}": row for k, row in enumerate(signatures.statistics.reshape(-1, len(kind)))},
            **{f":unit:{k}": row for k, row in enumerate(signatures.tolerance)},
        }

    def compare(self, cells: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        """Return each cell's attractor, numbered from the largest basin, and the share of cells with the same label.

        Cells are grouped greedily. The first cell that has no group yet starts one, and is joined by all others that
        have its period and whose statistics are within its tolerance.
        """
        # A run that an earlier version saved lacks the last statistics and the slack.
        statistics = np.nan_to_num([values for name, values in cells.items() if name.startswith(":look:")])
        variable_tolerance = np.array([values for name, values in cells.items() if name.startswith(":unit:")])
        # A run saved in format 1 has one tolerance for all variables, and none for each variable alone.
        tolerance = np.nan_to_num(variable_tolerance, nan=1) * cells[":tolerance"]
        outcome, slack = cells[":fate"].astype(int), np.nan_to_num(cells[":slack"], nan=1)
        signatures = Signatures(
            outcome, cells[":period"], statistics.reshape(STATISTIC_COUNT, *tolerance.shape), tolerance, slack
        )
        ungrouped = np.flatnonzero(outcome == _ATTRACTED)
        basins: list[np.ndarray] = []
        while len(ungrouped) and len(basins) < _MOST_ATTRACTORS:
            same = signatures.take(ungrouped).are_like(signatures.take(ungrouped[:1]))
            basins.append(ungrouped[same])
            ungrouped = ungrouped[~same]
        for number, members in enumerate(sorted(basins, key=len, reverse=True), _FIRST_NUMBERED):
            outcome[members] = number
        return {"attractor": outcome.astype(float), "share": np.bincount(outcome)[outcome] / max(1, len(outcome))}

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        unsettled = unsettled_with_advice(read(":needed"))
        return {unsettled: read(":fate") == _UNSETTLED, UNSTABLE: read(":fate") == _UNSTABLE}

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Return the heatmap, in whose legend each attractor's number has a description, as in "2: period 4"."""
        if not column.labels:
            return super().on_map(column, read, known, setup)
        attractor, names = read("attractor"), list(ATTRACTORS)
        kind, period, alive = (read(name).ravel().tolist() for name in (":regime", ":period", ":alive"))
        has_predators = any(shape.of(Role.PREDATOR) for shape in setup.shapes)
        numbers, cells = np.unique(attractor, return_index=True)
        for number, cell in zip(numbers.tolist(), cells.tolist()):
            if _FIRST_NUMBERED <= number < _FIRST_NUMBERED + _MOST_ATTRACTORS:
                names[int(number)] += f": {describe_attractor(kind[cell], period[cell], alive[cell], has_predators)}"
        return CellMap(attractor, names)


def describe_attractor(kind: float, period: float, alive: float, has_predators: bool) -> str:
    """Return a legend's words for an attractor, such as "chaotic" or "period 4, prey only".

    `kind` is an index into `REGIMES` and `alive` is one into `ALIVE`. `period` is 0 if the attractor has none.
    """
    if period > 1:
        text = f"period {period:.0f}"
    elif np.isnan(kind):  # A run saved in format 1 has no regime.
        return "fixed" if period else "aperiodic"
    else:
        text = REGIMES[int(kind)]
    survivors = "" if np.isnan(alive) else ALIVE[int(alive)]
    return f"{text}, {survivors} only" if has_predators and survivors in ("prey", "predators") else text
