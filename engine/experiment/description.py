"""This module reads and checks the description of a computation, which is the data behind `Experiment`.

A cell is one value of each swept axis, and a run is one orbit of a cell. A cell has several runs if it has replicates,
or if a long recorded orbit is cut into segments. A shape is the model with its structural parameters, such as the
number of species, settled.

An axis is a range between the two ends in its `span`, or else its `listed` values. Replicates repeat a cell with other
random numbers. A measure is a quantity that is computed from each run and gives columns of the result, and the view
says how to draw those. `labels` name the model's species and outputs, such as N1 and P. A saved run is a folder that
keeps a whole computation so that it can be resumed.

Making a description neither builds the model's equations nor computes anything, so the app can make one at every
keystroke.
"""

from __future__ import annotations

import hashlib
import json
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from functools import cached_property
from typing import Any, Self

from ..analysis.likelihood.particle_filter import FILTERS
from ..errors import InputError, PreyscopeWarning, lookup, within
from ..formulas import Formula
from ..measures import MEASURES, check_measures, usual_measure
from ..measures.base import ERROR_SUFFIX, OPTIONS, Setup, layout_for
from ..models import TOTALS, Model, UserModel
from ..parameters import Axis, Parameter, Value, parse_list
from ..support import limits
from . import entries
from .cases import plain_cases
from .cells import Cells, Follow
from .census import mismatched_starts
from .formulas import FORMULA_KEYS, measures_for, parse_formulas
from .searches import Search
from .view import View, columns_of, is_listed

_ABOUT_KEYS = ("title", "description", "citation", "notes")
# These options are not the model's parameters, but a `Parameter` parses each of them and checks its range.
_BINS = Parameter("bins", "", 400, 1, 2000, whole=True)
_EFFORT = Parameter("effort", "", 1, 1, limits.EFFORT, whole=True)
_STARTS = Parameter("starts", "", 1, 1, limits.STARTS, whole=True)
_LAGS = Parameter("lags", "", 1, 1, limits.LAGS, whole=True)
_PARTICLES = Parameter("particles", "", 1, FILTERS, limits.PARTICLES, whole=True)
_KEEP = Parameter("keep", "", 1, 1, limits.STEPS, whole=True)
_DEFAULT_KEPT_STEPS = 1000
_COMPILE_SECONDS_PER_SIZE = 0.25  # Compiling the model at one size takes about this long.
_COMPILE_SECONDS_WORTH_A_WARNING = 15


class Quality(StrEnum):
    """A quality says whether to run an experiment in full ("paper") or as its reduced, quick preview ("scout")."""

    SCOUT = "scout"
    PAPER = "paper"


class Description(Cells):
    """A description holds the arguments of an experiment, parsed and checked. It never changes once it is made.

    Each argument may be given as it is written in a file, or as the typed value that is held for it, such as an `Axis`.
    docs/reference/experiments.md describes the arguments.
    """

    def __init__(
        self,
        model: Any,
        *,
        set: Mapping[str, Any] | None = None,
        sweep: Mapping[str, Any] | None = None,
        measures: Sequence[str] | str | None = None,
        linked: Mapping[str, Mapping[str, Any]] | None = None,
        average: Sequence[str] | str | None = None,
        follow: Follow | str | None = None,
        variables: Sequence[str] | str | None = None,
        keep: Any = None,
        bins: Any = None,
        window: Mapping[str, Any] | None = None,
        view: Mapping[str, Any] | None = None,
        about: Mapping[str, str] | None = None,
        choices: Mapping[str, Any] | None = None,
        scout: Mapping[str, Any] | None = None,
        periods: Any = None,
        effort: Any = None,
        invaders: Sequence[str] | str | None = None,
        trait: str | None = None,
        starts: Any = None,
        vary: Mapping[str, Any] | None = None,
        samples: Any = None,
        sample_seed: Any = None,
        cases: Any = None,
        where: str | None = None,
        of: str | None = None,
        max: str | None = None,
        min: str | None = None,
        search: str | None = None,
        lags: Any = None,
        include_start: bool | None = None,
        data: Any = None,
        particles: Any = None,
    ) -> None:
        grid = {"sweep": sweep, "linked": linked, "average": average, "follow": follow}
        sets = {"vary": vary, "samples": samples, "sample_seed": sample_seed, "cases": cases}
        super().__init__({"model": model, "set": set, "data": data, "measures": measures, **grid, **sets})
        self._read_options(variables, bins, window, periods, effort)
        self._read_invasion_options(invaders, trait, starts)
        self.lags = None if lags is None else int(_LAGS.parse(lags))
        self.particles = None if particles is None else int(_PARTICLES.parse(particles))
        with within("include_start"):
            self.include_start = entries.flag(include_start)
        texts = {key: text for key, text in zip(FORMULA_KEYS, (where, of, max, min)) if text is not None}
        self._read_measures(measures, keep, texts)
        self._build_layout()
        self.formulas = parse_formulas(texts, self.parameters, self.layout, self.setup)
        self._refuse_averaged_parameters()
        with within("search"):
            self.search = None if search is None else entries.member(search, Search, "search")
        with within("view"):
            self.view = self.parse_view(view)
        with within("about"):
            self.about = {key: entries.text(value) for key, value in entries.table(about, _ABOUT_KEYS).items()}
        with within("choices"):
            self.choices = {
                parameter.name: parse_list(parameter, given)
                for parameter, given in entries.by_parameter(self.model, choices)
            }
        with within("scout"):
            self.scout = {
                parameter.name: self._parse_scout_entry(parameter, given)
                for parameter, given in entries.by_parameter(self.model, scout)
            }
        # The model warns only when its files have just been read, so a copy of the experiment does not warn again.
        if not isinstance(model, Model):
            for warning in self.model.warnings:
                warnings.warn(warning, PreyscopeWarning, stacklevel=2)

    # These methods make copies.

    def arguments(self) -> dict[str, Any]:
        """Return the constructor's arguments that make this experiment again, as typed values."""
        return {
            "model": self.model,
            "measures": list(self.measures),
            "average": list(self.average),
            "follow": self.follow,
            "variables": list(self.variables),
            "keep": self.keep,
            "bins": self.bins if self.bins != _BINS.default else None,
            "periods": entries.periods_text(self.periods) or None,
            "effort": self.effort,
            "invaders": ["+".join(stages) for stages in self.invaders],
            "trait": ":".join(self.trait) or None,
            "starts": self.starts,
            "lags": self.lags,
            "include_start": self.include_start,
            "data": self.data,
            "particles": self.particles,
            "search": self.search and self.search.value,
            **{key: self.formulas[key].text if key in self.formulas else None for key in FORMULA_KEYS},
            "samples": self.samples,
            "sample_seed": self.sample_seed or None,
            "about": dict(self.about),
            "set": self.settings | self.ties.texts,
            "sweep": dict(self.sweep),
            "vary": dict(self.vary),
            "cases": dict(self.cases),
            "linked": {name: {axis.name: axis for axis in others} for name, others in self.linked.items()},
            "window": {name: list(ends) for name, ends in self.window.items()},
            "view": self.view.document(),
            "choices": {name: list(values) for name, values in self.choices.items()},
            "scout": dict(self.scout),
        }

    def document(self) -> dict[str, Any]:
        """Return the arguments as plain data that TOML or JSON can hold, without those that are empty."""
        plain = self.arguments() | {
            "model": self.model.text if isinstance(self.model, UserModel) else self.model.name,
            "follow": str(self.follow) if self.follow else None,
            "sweep": _plain_axes(self.sweep.values()),
            "vary": {name: each.text for name, each in self.vary.items()},
            "cases": plain_cases(self.cases),
            "data": self.data and self.data.document(),
            "linked": {name: _plain_axes(others) for name, others in self.linked.items()},
        }
        return {key: value for key, value in plain.items() if value}

    def with_changes(self, **changes: Any) -> Self:
        """Return a copy in which each of the given arguments is replaced as a whole."""
        return type(self)(**self.arguments() | changes)

    def complete(self) -> Self:
        """Return a copy that sets every parameter explicitly, so that it means the same if the defaults change."""
        return self.with_changes(set=self.values | self.ties.texts)

    def at(self, quality: str) -> Self:
        """Return the experiment in full for the quality "paper", or reduced to a quick preview for "scout".

        The `scout` table gives the reductions: fewer points for a range, other values for a listed axis, or another
        value for a fixed parameter.
        """
        if entries.member(quality, Quality, "quality") is Quality.PAPER or not self.scout:
            return self
        settings, sweep = self.settings | self.ties.texts, dict(self.sweep)
        for name, reduced in self.scout.items():
            if name not in sweep:
                settings[name] = reduced
            else:
                sweep[name] = sweep[name].with_count(reduced) if sweep[name].span else reduced
        return self.with_changes(set=settings, sweep=sweep, scout=None)

    # These methods decide when two experiments are the same.

    def computation(self, with_ranges: bool = True) -> str:
        """Return a text that is equal for experiments that step the same orbits, however those are measured or shown.

        The text is part of the saved-run format, so it must not change. Without `with_ranges`, it names the swept
        parameters but not their values.
        """
        document = self.document()
        parts = [document.get(key) for key in ("model", "average", "follow", "linked")]
        fixed = {name: value for name, value in self.values.items() if name not in self.swept} | self.ties.texts
        axes = [[name, axis.text if with_ranges else ""] for name, axis in self.sweep.items()]
        axes += [
            [name, hashlib.sha256(axis.numbers.astype("<f8").data).hexdigest()] for name, axis in self.cases.items()
        ]
        axes += [[name, each.text, self.swept[name].count, self.sample_seed] for name, each in self.vary.items()]
        # The data decide whether some measures see the noise, and an experiment without any must keep its text.
        return json.dumps([*parts, fixed, axes, *filter(None, [document.get("data")])], sort_keys=True)

    def measure_options(self) -> tuple[Any, ...]:
        """Return the options that decide the measures' columns, for comparing experiments."""
        # A saved run is identified by a hash of this, so an option that older runs lack must add nothing when unset.
        newer = ("effort", "invaders", "trait", "starts", "lags", "include_start", "particles")
        later = [[key, value] for key in newer if (value := getattr(self, key))]
        return list(self.variables), self.keep, self.bins, sorted(self.window.items()), *self.periods, *later

    def identity(self) -> tuple[Any, ...]:
        """Return all that decides the numbers and nothing about how they are shown. A saved run holds a hash of it."""
        return self.computation(), self.measures, self.measure_options()

    def __eq__(self, other: object) -> bool:
        # Equal documents may list their axes in different orders.
        if not isinstance(other, Description) or (self.axes, list(self.swept)) != (other.axes, list(other.swept)):
            return False
        return self.document() == other.document()

    def __hash__(self) -> int:
        return hash((self.model.name, self.axes, self.measures))

    def __repr__(self) -> str:
        return "Experiment(" + ", ".join(f"{key}={value!r}" for key, value in self.document().items()) + ")"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the experiment as its document, which is parsed and checked again when it is loaded."""
        # A user's model is pickled as an object, because it may hold a Python function as well as its text.
        user_model = {"model": self.model} if isinstance(self.model, UserModel) else {}
        return _from_document, (type(self), self.document() | user_model)

    # These methods answer questions about the experiment.

    @cached_property
    def recorded(self) -> Sequence[str]:
        """These are the variables that measures such as `orbit` record: the chosen ones, or else all of them.

        A lattice that is chosen by its name gives all its sites.
        """
        labels = (label for name in self.variables for label in self.lattices.get(name, [name]))
        return tuple(dict.fromkeys(labels)) or self.labels

    @property
    def where(self) -> Formula | None:
        """This is the test that a row of the result must pass to be kept, if there is one."""
        return self.formulas.get("where")

    def parse_view(self, given: object) -> View:
        """Return a view of this experiment's result. Among samples, a parameter can be drawn as a column is."""
        parameters = self.changing if self.is_sampled else []
        return View.parse(given, [axis.name for axis in self.kept_axes], [*self.layout.drawable, *parameters])

    def is_logarithmic(self, page: str) -> bool:
        """Say whether a page is drawn on a logarithmic scale, because the view asks for one or its measure does."""
        names = columns_of(page, self.layout.drawable) if any(x.is_logarithmic for x in self.layout.measures) else []
        fields = map(self.layout.field, names)
        is_usual = bool(names) and all(field.measure.is_logarithmic and field.column.subject for field in fields)
        return is_listed(page, self.view.log) or (is_usual and not is_listed(page, self.view.linear))

    @property
    def runs(self) -> int:
        """This is the number of runs to compute, with one for each cell, replicate and segment."""
        return math.prod(axis.count for axis in self.axes) * self.replicates * self.layout.segments

    def unused_options(self) -> list[str]:
        """Return the names of the options that were given, but that none of the measures reads.

        An option is an argument, such as `bins`, that only some measures use, so giving it without them has no effect.
        """
        used = {option for measure in self.layout.measures for option in measure.options}
        used |= {"data"} if any(measure.uses_skeleton(self.setup) for measure in self.layout.measures) else set()
        return [option.name for option in OPTIONS if self.arguments()[option.name] and option.name not in used]

    def notes(self) -> Iterator[str]:
        """Yield what the user must know to read the result, such as how the data were read."""
        yield from [self.data.note] if self.data else []
        if names := [measure.name for measure in self.layout.measures if measure.uses_skeleton(self.setup)]:
            yield f"beside data, the model without its noise is used for {', '.join(names)}"
        yield from filter(None, (measure.note(self.setup) for measure in self.layout.measures))

    def warnings(self) -> Iterator[str]:
        """Yield a message for each thing that is allowed, but may not be what was meant."""
        yield from self.model.warnings
        yield from mismatched_starts(self.data, self.model) if self.data else ()
        if self.is_beside_data and (self.greatest_value("warmup") or self.greatest_value("transient")):
            yield "the data begin at the model's start, but its orbit is shown later; set warmup and transient to 0"
        for parameter in self.parameters:
            yield from self._warnings_of(parameter)
        for key, error_key in self.layout.error_keys.items():
            if self.replicates > 1 and error_key != (usual := key + ERROR_SUFFIX):
                yield f"the standard error of {key} is the column {error_key}, because the name {usual} is taken"
        sizes = math.prod(axis.count for axis in self.sweep.values() if self.model.parameter(axis.name).is_size)
        if sizes * _COMPILE_SECONDS_PER_SIZE > _COMPILE_SECONDS_WORTH_A_WARNING:
            minutes = math.ceil(sizes * _COMPILE_SECONDS_PER_SIZE / 60)
            yield f"the {sizes:,} sizes are each compiled the first time, in about {minutes} min of one core"
        for measure in self.layout.measures if self.follow else ():
            if not measure.can_follow or measure.uses_skeleton(self.setup):
                yield f"follow has no effect on {measure.name}, whose orbits start afresh in every cell"
        yield from dict.fromkeys(text for measure in self.layout.measures for text in measure.warnings(self.setup))

    # These methods read the constructor's arguments.

    def _read_measures(self, measures: object, keep: object, formulas: Mapping[str, object]) -> None:
        """Read the measures, and `keep`, which limits the steps of `orbit`.

        Those that the formulas need are added. If there is still none, the usual one is chosen.
        """
        with within("measures"):
            named = [lookup(name, MEASURES, "measure") for name in entries.names(measures)]
        if formulas:
            named = measures_for(formulas, named, self._setup_with(named, None))
        if not named:
            usual = usual_measure(self.model, self.axes, self.shapes, self.replicates > 1)
            if self.is_beside_data or (self.data and self.shapes[0].observations):
                usual = MEASURES["orbit" if self.is_beside_data else "likelihood"]
            named = [usual.name]
            steps_are_given = "steps" in {*self.swept, *self.settings} or self.is_beside_data
            if keep is None and "keep" in usual.options and not steps_are_given:
                # Nobody asked for a long record, so a short one will do. A two-dimensional lattice keeps one step.
                keep = 1 if any(shape.has_grid for shape in self.shapes) else _DEFAULT_KEPT_STEPS
        self.measures = tuple(dict.fromkeys(named))
        self.keep = None if keep is None else int(_KEEP.parse(keep))

    def _read_options(self, variables: object, bins: object, window: object, periods: object, effort: object) -> None:
        """Read the options that particular measures use, such as the bins and the window of a histogram."""
        with within("variables"):
            known = dict.fromkeys([*self.lattices, *self.labels, *TOTALS]) if variables else {}
            self.variables = tuple(dict.fromkeys(lookup(name, known, "variable") for name in entries.names(variables)))
        self.bins = int(_BINS.default if bins is None else _BINS.parse(bins))
        with within("window"):
            known = dict.fromkeys([*self.recorded, *self.species_names]) if window else ()
            self.window = {name: entries.interval(ends) for name, ends in entries.table(window, known).items()}
        with within("periods"):
            self.periods = entries.periods(periods)
        self.effort = None if effort is None else int(_EFFORT.parse(effort))

    def _read_invasion_options(self, invaders: object, trait: object, starts: object) -> None:
        """Read the options that say who invades, which trait evolves, and how many starts are tried."""
        with within("invaders"):
            self.invaders = entries.invaders(invaders, self.species_names if invaders else ())
        with within("trait"):
            self.trait = entries.trait(self.model, trait)
        self.starts = None if starts is None else int(_STARTS.parse(starts))

    def _setup_with(self, measures: Sequence[str], keep: int | None) -> Setup:
        """Return the part of the experiment that measures may see, given the measures and the option `keep`."""
        return Setup(
            model=self.model,
            values=self.values,
            axes=self.axes,
            along={axis.name: self.along(axis) for axis in self.axes},
            ties=self.ties,
            shapes=self.shapes,
            labels=self.labels,
            steps=self.greatest_value("steps"),
            averaged=self.averaged,
            measures=measures,
            variables=self.recorded,
            keep=keep,
            bins=self.bins,
            window=self.window,
            periods=self.periods,
            effort=self.effort,
            invaders=self.invaders,
            trait=self.trait,
            starts=self.starts,
            lags=self.lags,
            include_start=self.include_start or self.is_beside_data,
            data=self.data,
            particles=self.particles,
        )

    def _build_layout(self) -> None:
        """Let each measure check the experiment, and lay out their columns in the row of numbers that a run gives.

        A result that would be too large is refused.
        """
        self.setup = self._setup_with(self.measures, self.keep)
        check_measures(self.setup)
        self.layout = layout_for(
            [MEASURES[name] for name in self.measures], self.setup, {*self.swept, *self.ties.formulas}
        )
        if (values := self.runs * self.layout.width) > limits.RESULT_VALUES:
            fix = "record fewer steps or variables, or use fewer points"
            raise InputError(f"a result of {values:,} numbers is over the limit of {limits.RESULT_VALUES:,}; {fix}")

    def _refuse_averaged_parameters(self) -> None:
        """Raise `InputError` if a formula reads a parameter that has no one value in a row, as it is averaged away."""
        averaged = {*self.swept, *self.ties.following(self.swept)} - {*self.changing}
        for key, formula in self.formulas.items():
            if names := sorted(averaged.intersection(formula.names)):
                raise InputError(
                    f"{names[0]} is averaged away before the formula is applied; narrow its range instead", key
                )

    def _parse_scout_entry(self, parameter: Parameter, given: object) -> Any:
        """Return what a parameter becomes in the preview: a range's number of points, a list, or a fixed value."""
        axis = self.swept.get(parameter.name)
        if not axis:
            return parameter.parse(given)
        if axis.name in self.linked or axis not in self.axes:
            raise InputError(f"{axis.name} moves with other parameters, so it cannot be reduced")
        if not axis.span:
            return list(parse_list(parameter, given))
        return Axis.over(parameter, *axis.span, given, log=axis.log).count


def _plain_axes(axes: Iterable[Axis]) -> dict[str, str | list[Value]]:
    """Return the axes as an experiment file writes them, by name."""
    return {axis.name: axis.plain() for axis in axes}


def _from_document(kind: type[Description], document: dict[str, Any]) -> Description:
    """Return the experiment that was pickled as `document`. Pickles name this function, so it must stay here."""
    return kind(**document)
