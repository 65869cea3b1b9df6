"""This module finds, for one cell, which species could invade and which attractors there are.

The report puts both into words, and the live pane can play any of the attractors. A cell is one value of each swept
parameter. Each function is given an experiment that is fixed at that cell, and `compute`, which returns the result of
any experiment. A label names one species, which may be one site of a lattice.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ....engine import Experiment
from ....engine.analysis.invasion.invader import Invader
from ....engine.analysis.numerics import tolerances
from ....engine.measures import MEASURES
from ....engine.measures.basin import describe_attractor
from ....engine.measures.invasion import error_handle, invaders_of, rate_handle, verdict_handle
from ....engine.models import Role
from ....engine.storage.table import RunTable
from ...text.formats import short

Compute: TypeAlias = Callable[[Experiment], RunTable]
_MOST_INVADERS = 8
_MOST_SITES = 1000  # The sites of a larger lattice are not taken for species of their own.
_MOST_RANGES_IN_A_LINE = 3
_ABSENT = 1e-30  # With no threshold, a species counts as absent if it stays below this share of the largest, or of 1.
_VERDICTS = {"yes": "can invade", "no": "cannot invade", "undecided": "may or may not invade"}


@dataclass(frozen=True)
class FoundAttractor:
    """This is one attractor of a cell, or else the starts that reach none for one reason."""

    text: str
    start: dict[str, float]  # By label, this is a start that leads to the attractor. It is empty if there is none.


def fluctuation_lines(at_cell: Experiment, compute: Compute) -> Iterator[str]:
    """Yield lines on how much the first few populations vary, and on the prey's period and the predators' lag."""
    result = compute(at_cell.replace(measures=["variability", "oscillation"]))
    fields = {field.column.handle: key for key, field in result.experiment.layout.fields.items()}

    def number(handle: str) -> float:
        """Return the cell's value in the column that its measure calls `handle`."""
        return float(result.numbers(fields[handle]))

    for label in at_cell.labels[:_MOST_RANGES_IN_A_LINE]:
        deviation, relative = number(f"sd_{label}"), number(f"cv_{label}")
        if deviation > 0 and not relative < tolerances.ROUNDING_FLUCTUATION:
            share = (
                f", which is {short(100 * relative, 2 if relative < 1 else 3)}% of its mean"
                if relative < math.inf
                else ""
            )
            yield f"{label} has a standard deviation of {short(deviation, 3)}{share}"
    if not math.isnan(period := number("dominant_period")):
        lag = number("predator_lag")
        following = "" if math.isnan(lag) else f", and the predators' peak follows theirs by {short(round(lag, 3), 3)}"
        yield f"the prey's dominant period is {short(period)} steps{following}"
    else:
        yield "the prey have no clear period" if number(":no peak") == 1 else "there is no rhythm to measure"


def risk_lines(replicated: Experiment, compute: Compute) -> Iterator[str]:
    """Yield a line for the prey and one for the predators, with the number of replicates in which they die out."""
    result, measure = compute(replicated.replace(measures="persistence")), MEASURES["persistence"]
    last = replicated.most_steps
    for role, field in zip(Role, result.experiment.layout.of(measure).values()):
        if runs := int((~np.isnan(persists := result.unaveraged(field.key))).sum()):
            who = "prey" if role is Role.PREY else "predators"
            yield f"the {who} are extinct at t={last:,} in {int((persists == 0).sum()):,} of {runs:,} runs"
    yield result.caveat


def invasion_lines(at_cell: Experiment, compute: Compute) -> Iterator[str]:
    """Yield a line for each species that can be absent, with its growth rate when rare.

    Those that are absent from the cell's own orbit come first, and they include single sites of a lattice.
    """
    absent = _absent_species(at_cell, compute)
    named = [Invader(stages).name for stages in at_cell.invaders]
    usual = (invader.name for invader in invaders_of(at_cell.replace(invaders=None, trait=None).setup))
    unnamed = [name for name in usual if not any(name in stages for stages in at_cell.invaders)]
    names = list(dict.fromkeys([*absent, *named, *unnamed]))
    result = compute(at_cell.replace(measures="invasion", invaders=names[:_MOST_INVADERS]))
    fields = result.experiment.layout.of(MEASURES["invasion"])
    for invader in map(Invader, result.experiment.invaders):
        rate, error, verdict = (
            result.array(fields[handle(invader)].key).item() for handle in (rate_handle, error_handle, verdict_handle)
        )
        who = f"{invader.name}, which is absent," if invader.name in absent else invader.name
        if verdict in _VERDICTS and not math.isnan(rate):
            margin = f" +- {short(error, 1)}" if error > abs(rate) * 1e-5 else ""
            yield f"{who} {_VERDICTS[verdict]}: its growth rate when rare is {short(rate)}{margin} a step"
        elif verdict == "never absent":
            yield f"{who} has no rate of its own, as mutation, immigration or another stage brings it back"
        else:
            yield f"{invader.name}: {verdict}"
    if len(names) > _MOST_INVADERS:
        yield f"and {len(names) - _MOST_INVADERS} more, which the measure invasion can be asked for"


def _absent_species(at_cell: Experiment, compute: Compute) -> list[str]:
    """Return each population that is absent as a whole, and the absent sites of the others.

    An invader that the user has named, such as J+A, stands in place of its members.
    """
    shape = at_cell.shapes[0]
    result = compute(at_cell.replace(measures="range"))
    fields, peaks = result.experiment.layout.of(MEASURES["range"]), {}
    for population in (*shape.of(Role.PREY), *shape.of(Role.PREDATOR)):
        ends = ([fields[f"{end}_{label}"].key for label in population.labels] for end in ("min", "max"))
        peaks[population] = np.abs([[result.numbers(key) for key in keys] for keys in ends]).max(axis=0)
    least, absent = _ABSENT * max([1.0, *(peak.max() for peak in peaks.values())]), []
    for population, peak in peaks.items():
        if (peak < least).all():
            absent.append(population.name)
        elif population.size <= _MOST_SITES:
            absent += [label for label, size in zip(population.labels, peak) if size < least]
    named = {stage: "+".join(stages) for stages in at_cell.invaders if set(stages) <= set(absent) for stage in stages}
    return list(dict.fromkeys(named.get(name) or name for name in absent))


def attractors_of(at_cell: Experiment, compute: Compute) -> tuple[list[FoundAttractor], list[str]]:
    """Return the cell's attractors with the largest basin first, and lines that say how far to trust the list."""
    measure, result = MEASURES["attractors"], compute(at_cell.replace(measures="attractors"))
    fields = result.experiment.layout.of(measure)
    column = {handle: result.numbers(field.key) for handle, field in fields.items() if field.rows}
    labels, components = at_cell.shapes[0].state_labels, at_cell.shapes[0].component_labels
    has_predators, found = bool(at_cell.shapes[0].of(Role.PREDATOR)), []
    for row, name in enumerate(filter(None, result[fields[measure.tag].key].tolist())):
        share = f"{100 * column['share'][row]:.3g}%"
        if np.isnan(column["regime"][row]):
            found.append(FoundAttractor(f"{share} {name}", {}))
            continue
        regime, period, alive = (np.nan_to_num(column[key][row]) for key in ("regime", "period", "alive"))
        kind = describe_attractor(regime, period, alive, has_predators)
        ranges = (
            f"{label} {' to '.join(dict.fromkeys(short(column[f'{end}_{label}'][row]) for end in ('min', 'max')))}"
            for label in labels[:_MOST_RANGES_IN_A_LINE]
        )
        text = f"{share} {kind}: {', '.join(ranges)}{' ...' if len(labels) > _MOST_RANGES_IN_A_LINE else ''}"
        found.append(FoundAttractor(text, {label: float(column[f"start_{label}"][row]) for label in components}))
    lacks_species = any((column[f"max_{label}"] == 0).any() for label in labels)
    is_held = lacks_species and float(at_cell.values.get("threshold", 0)) > 0
    held = "the threshold keeps an absent species at 0, whether or not it could invade" if is_held else ""
    return found, [held, measure.note(result.experiment.setup), result.caveat]
