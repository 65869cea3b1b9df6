"""This module measures evolutionarily singular strategies, by the method of `analysis/invasion/singular.py`.

The resident's trait is a swept axis. Its whole range is searched by the first cell along it, so the strategies do not
depend on the number of cells. Every cell also stores its own selection gradient, from which the figure is drawn.

A cell is one point of the sweep, and has one run. `orbits.initial` holds the runs at their starting values. A shared
column holds a parameter's own value, and in a table it replaces that of the cell.
"""

from collections.abc import Mapping

import numpy as np

from ..analysis.invasion.singular import Strategy, TraitRange, singular_strategies
from ..dynamics import Batch
from ..errors import InputError
from ..parameters import Axis
from ..support.arrays import rank_within_run
from .base import Caveat, CellMap, Column, Measure, Orbits, Reader, Row, Setup, Style, shared_columns, shared_handle
from .equilibrium import into_rows
from .invasion import invaders_of

STRATEGIES = tuple(kind.name.lower().replace("_", "-") for kind in Strategy)
_ROWS = 8
_GRADIENT = Column("selection_gradient", style=Style.SIGNED)
# Each hidden column is 1 in the first cell of a range to which its caveat applies.
_CAVEATS = {
    ":rough": Caveat(
        "undecided about a strategy",
        "raise transient and steps, or narrow the range",
        "the fitness is too rough or too flat to locate and classify it",
    ),
    ":not-neutral": Caveat(
        "without a neutral mutant",
        "give it the resident's equation with its own trait, and check --invaders and --trait",
        "a mutant with the resident's own trait should neither grow nor decline, so those values were passed over",
    ),
    ":crowded": Caveat("crowded", "narrow the range", f"there are more than {_ROWS} singular strategies"),
}


def _trait_axes(setup: Setup) -> list[Axis]:
    """Return the axis of the resident's trait, and then that of the mutant's if it is swept too."""
    return [axis for name in setup.trait for axis in setup.axes if axis.name == name]


class Singular(Measure):
    """This measure lists the values of a trait at which selection vanishes, and says what evolution does there."""

    name = "singular"
    row, tag = Row.STRATEGY, "strategy"
    options = ("invaders", "trait")
    derived = (_GRADIENT,)
    survives_overflow = stays_selected = True
    averages = can_follow = False
    cost = 1e7

    def columns(self, setup: Setup) -> list[Column]:
        hidden = (Column(name, hidden=True, per_cell=True) for name in (":gradient", *_CAVEATS))
        resident, *mutant = _trait_axes(setup)
        traits = shared_columns(axis.name for axis in (*setup.along[resident.name], *mutant))
        return [*traits, Column(self.tag, STRATEGIES), Column("bracket"), *hidden]

    def rows(self, setup: Setup) -> int:
        return _ROWS

    def check(self, setup: Setup) -> None:
        """Raise `InputError` unless there is one invader, and a trait that is swept over a range for the resident."""
        self.refuse_jumps(setup, "persistence from a few mutants, over replicates")
        if not setup.trait:
            raise InputError("singular needs the resident's trait and the mutant's, as in --trait u:v")
        resident = setup.trait[0]
        moving = setup.along.get(resident, ())
        if not moving or not all(axis.span and axis.count > 1 for axis in moving) or len(set(moving[0].span or ())) < 2:
            raise InputError(
                f"singular needs the resident's trait swept over a range, as in --sweep {resident}=0:1:100"
            )
        for name in (*setup.trait, *(axis.name for axis in moving)):
            if not setup.model.parameter(name).is_continuous:
                raise InputError(f"{name} cannot vary smoothly, so singular cannot follow it; choose a rate")
        if len(invaders := invaders_of(setup)) != 1:
            example = (
                f"name it, as in --invaders {invaders[-1].name}" if invaders else "join its stages by + in --invaders"
            )
            raise InputError(f"singular needs one invader, which is the mutant; {example}")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return each cell's selection gradient and, in the first cell of each range, the strategies as [row, run]."""
        setup, batch, (invader,) = orbits.setup, orbits.initial, invaders_of(orbits.setup)
        if not invader.is_in(batch.system.shape):
            return {}
        (resident, mutant), (axis, *mutant_axis) = setup.trait, _trait_axes(setup)
        moving = setup.along[axis.name]
        trait = TraitRange(lambda position: {x.name: x.between(position) for x in moving}, resident, mutant, invader)
        is_first = np.all([batch.per_run(each.name) == each.value(0) for each in (axis, *mutant_axis)], axis=0)
        columns = {} if mutant_axis else {":gradient": _gradient(batch, axis, trait)}
        if not len(first := np.flatnonzero(is_first)):
            return columns

        found = singular_strategies(batch.take(first), trait)
        run, values = first[found.run], trait.parameters_at((found.low + found.high) / 2)
        rows = {shared_handle(name): value for name, value in values.items()}
        rows |= {shared_handle(each.name): values[resident] for each in mutant_axis}
        rows |= {self.tag: found.kind, "bracket": np.abs(axis.between(found.high) - axis.between(found.low))}
        kept = rank_within_run(run) < _ROWS
        rough = np.union1d(first[found.may_hide_more], run[found.kind == Strategy.UNDECIDED])
        flagged = {":rough": rough, ":not-neutral": first[found.is_not_neutral], ":crowded": run[~kept]}
        columns |= {name: np.isin(np.arange(batch.runs), runs) for name, runs in flagged.items()}
        return columns | into_rows(run[kept], {name: values[kept] for name, values in rows.items()}, _ROWS, batch.runs)

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        return {caveat: read(name) == 1 for name, caveat in _CAVEATS.items()}

    def derive(self, name: str, read: Reader) -> np.ndarray:
        return read(":gradient")

    def map_pages(self, setup: Setup) -> list[str]:
        """Return the selection gradient, or a blank page for the strategies if the mutant's trait is swept too."""
        return [self.tag if len(_trait_axes(setup)) > 1 else _GRADIENT.name]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        return CellMap(read(column.name)) if column is _GRADIENT else CellMap(np.full(known.shape, np.nan), [])


def _gradient(batch: Batch, axis: Axis, trait: TraitRange) -> np.ndarray:
    """Return each run's selection gradient, in the units of the trait."""
    position, nudge = axis.position(batch.per_run(axis.name)) / (axis.count - 1), 1e-6
    trait_per_position = (axis.between(position + nudge) - axis.between(position - nudge)) / (2 * nudge)
    return trait.selection(batch, position).gradient.mean / trait_per_position
