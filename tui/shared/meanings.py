"""This module says in everyday words what was found in one cell, which is one value of each swept parameter.

A measure gives some columns of the result, and knows each by a handle, which is its usual name. A caveat is a reason
why a cell's answer is undecided or incomplete.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...engine import Experiment
from ...engine.experiment import ViewKind
from ...engine.models import Role
from ...engine.parameters import PROTOCOL
from ...engine.support.numbers import percent
from ..plots.figure import Figure
from ..plots.views import Data
from ..plots.views.kinds import is_function
from ..text.formats import counted, short
from .captions import column_words

_REGIMES = {
    "extinct": "everything dies out",
    "fixed": "a steady state",
    "periodic": "a cycle that repeats",
    "quasiperiodic": "waves that never repeat",
    "chaotic": "chaos",
    "hyperchaotic": "chaos in several directions",
    "diverged": "growth without limit",
    "unsettled": "too few steps to tell",
    "unstable": "a balance that any push would end",
    "noisy": "fluctuations from noise",
    "driven": "fluctuations driven from outside",
}
_SURVIVORS = {
    "none": "none survive",
    "prey": "only prey survive",
    "predators": "only predators survive",
    "both": "both survive",
}
_INVADES = {
    "yes": "{} can invade",
    "no": "{} cannot invade",
    "undecided": "too close to tell if {} can invade",
    "never absent": "{} is never absent, so cannot be rare",
    "residents diverge": "without {}, the others grow without limit",
}
# These say what an empty value means.
_EMPTY = {
    "period": "no cycle that repeats was found",
    "prey_extinct_at": "the prey were not seen to die out",
    "predator_extinct_at": "the predators were not seen to die out",
    "dominant_period": "no clear peaks were found",
}
_MOST_ORBITS = 2
_MOST_SEARCHED = 40  # A cell's meaning is looked for in this many of the columns that are not on show.
# These say how to read a figure whose cells have no single value, by its kind or its measure.
_HOW_TO_READ: dict[str, str] = {
    ViewKind.BIFURCATION: "One dot is a steady state, and a few are a cycle",
    ViewKind.PHASE: "One dot is a steady state, and more are oscillation",
    "power": "A peak at frequency f is a cycle of 1/f steps",
    "autocorrelation": "Above 0, the sizes tend to recur after that lag",
}


def regime_words(regime: str, alive: str) -> str:
    """Return a regime in everyday words, with who is alive unless that is ""."""
    return f"{_REGIMES[regime]}; {_SURVIVORS[alive]}" if alive and regime != "extinct" else _REGIMES[regime]


def has_extinctions(experiment: Experiment) -> bool:
    """Return whether a dwindling population reaches 0, by a threshold or by being counted in whole individuals."""
    values = experiment.values
    return "threshold" in experiment.swept or float(values.get("threshold", 0)) > 0 or experiment.setup.drive.jumps


def meanings(data: Data, figure: Figure, indices: Mapping[str, int]) -> list[str]:
    """Return lines that say what was found in a cell of a figure, from the fullest to the briefest.

    `indices` are the cell's, along each axis. The figure's own columns are preferred to others that were measured.
    """
    cell = _Cell(data, figure.columns, tuple(indices.get(name, 0) for name in data.axes))
    if not data.known[cell.index]:
        return [""]
    if caveat := next((each for each in data.result.caveats(data.position(cell.index)) if each.is_undecided), None):
        return [f"Undecided here: {caveat.reason}", f"Undecided here: {caveat.remedy}"]
    if figure.measure == "orbit" and (absent := cell.absent()):
        return [f"Here: {' and '.join(absent)} {'is' if len(absent) == 1 else 'are'} extinct or absent"]
    keys = list(filter(cell.has_words, figure.columns[:2]))
    if not (keys or data.experiment.average):  # The other columns of an average would be slow to compute.
        keys = list(filter(cell.has_words, data.experiment.layout.keys[:_MOST_SEARCHED]))[:1]
    if not keys:
        return [_HOW_TO_READ.get(figure.measure) or _HOW_TO_READ.get(figure.kind or "", "")]
    findings = list(dict.fromkeys(map(cell.finding, keys)))
    start = "Here, over the runs:" if data.experiment.averaged else "Here:"
    return [f"{start} {'; '.join(findings)}", f"{start} {findings[0]}", f"Here: {findings[0]}"]


@dataclass(frozen=True)
class _Cell:
    """This reads the values of one cell, and words them."""

    data: Data
    shown: Sequence[str]  # These columns are on show.
    index: tuple[int, ...]

    def _has_one_value(self, key: str) -> bool:
        experiment = self.data.experiment
        return key in experiment.layout.drawable and not (self.data.field(key).rows or is_function(experiment, key))

    def has_words(self, key: str) -> bool:
        """Return whether something can be said of a column. Nothing can of predators, if the model has none."""
        experiment = self.data.experiment
        if not (self._has_one_value(key) and column_words(experiment, key)):
            return False
        has_predators = any(shape.of(Role.PREDATOR) for shape in experiment.shapes)
        return has_predators or self.data.field(key).column.subject != Role.PREDATOR.total

    def _value(self, key: str) -> float:
        return self.data.value(key, self.index, key in self.shown)

    def _label(self, key: str) -> str:
        """Return the category in a column, or "" if it has none or was not measured."""
        code = self._value(key) if self._has_one_value(key) else math.nan
        return "" if math.isnan(code) else self.data.field(key).column.labels[int(code)]

    def absent(self) -> list[str]:
        """Return those of the first few populations on show whose orbit is 0 at every recorded step."""
        shape, keys = self.data.experiment.shapes[0], self.shown if len(self.shown) <= _MOST_ORBITS else ()
        species = {*shape.labels_of(Role.PREY), *shape.labels_of(Role.PREDATOR)} - {
            label for labels in self.data.experiment.lattices.values() for label in labels
        }
        orbits = {self.data.field(key).column.subject: self.data.numbers(key, len(keys))[self.index] for key in keys}
        return [name for name, orbit in orbits.items() if name in species and (orbit == 0).all()]

    def finding(self, key: str) -> str:
        """Return what a column's value means."""
        experiment, column, value = self.data.experiment, self.data.field(key).column, self._value(key)
        if math.isnan(value):
            return _EMPTY.get(column.handle) or "no value, as the run diverged or it is undefined"
        is_one_run, has_predators = not experiment.averaged, experiment.shapes[0].of(Role.PREDATOR)
        who = {"prey": "prey" if has_predators else "populations", "predator": "predators"}
        match column.handle.split("_", 1):
            case ["regime"]:
                return regime_words(self._label(key), self._label("alive") if has_predators else "")
            case ["survivors"] | [_, "persistence" | "survival"] if value and not has_extinctions(experiment):
                return "with no threshold, a trace counts as alive"
            case ["alive" | "survivors"]:
                return _SURVIVORS[self._label(key)] if has_predators or not value else "something survives"
            case ["invasion" | "invades", invader] if verdict := self._label(f"invades_{invader}"):
                return _INVADES[verdict].format(invader)
            case ["attractor"]:
                return f"outcome {label} of the legend" if (label := self._label(key)).isdigit() else label
            case ["attractor", "count"]:
                starts = self.data.field(key).measure.note(experiment.setup).partition(";")[0]
                return f"{counted(int(value), 'outcome')} when {starts}"
            case ["period"] if is_one_run:
                return "nothing changes from step to step" if value == 1 else f"it repeats every {value:.0f} steps"
            case ["lyapunov"] if abs(value) <= column.resolution:
                return "small disturbances neither grow nor fade"
            case ["lyapunov"] if value == -math.inf:
                return "disturbances vanish, as after an extinction"
            case ["lyapunov"]:
                return f"small disturbances {'grow' if value > 0 else 'die away'}"
            case [role, "persistence"]:
                cell = experiment.values_at(experiment.cell_at(dict(zip(self.data.axes, self.index))))
                share = ("some" if value else "no") if is_one_run else f"{percent(value)} have"
                return f"{share} {who[role]} left at t={sum(int(cell[name]) for name in PROTOCOL):,}"
            case [role, "survival"] if is_one_run and value in (0, 1):
                return f"the {who[role]} {'survive' if value else 'die out'}"
            case [role, "survival"]:
                return f"{percent(value)} of the {f'{role} types' if has_predators else 'species'} live"
            case [role, "extinct_at"] if not is_one_run:
                return f"any extinction of {who[role]} comes at t={short(value, 3)} on average"
        return f"{column_words(experiment, key)} is {self._label(key) if column.labels else short(value, 3)}"
