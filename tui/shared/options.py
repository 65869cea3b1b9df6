"""This module converts between command-line options and experiments, in both directions.

`ExperimentOptions` builds an experiment from --set, --sweep, --measure and the like. `command_line` writes the options
that give an experiment, so that the app can show the command for what is on its screen.

An experiment's `settings` are its fixed parameter values, and its `axes` are its swept ones. Its measures are what is
computed, and options such as --bins adjust them. Its view says how to draw the result, and a page is one of the figures
in the view's list `show`.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...engine import Experiment, InputError
from ...engine.errors import PreyscopeWarning, quoted, within
from ...engine.experiment import View, revised
from ...engine.experiment.entries import distinct, parameter_changes
from ...engine.experiment.view import PAGE_LISTS, PAGES
from ...engine.measures.base import OPTIONS
from ...engine.models import Model
from ...engine.parameters import Axis, Range, Value
from ..text.formats import exact
from .model_names import named_model

_LIMITS_PREFIX = "limits."  # This begins a key that sets a plot's range, as in --view limits.x=0:1.


@dataclass(frozen=True)
class ExperimentOptions:
    """These are the options that describe an experiment, as they were typed. A repeatable one is a sequence."""

    model: str | None = None
    set: Sequence[str] = ()
    sweep: Sequence[str] = ()
    measure: Sequence[str] = ()
    warmup: str | None = None
    transient: str | None = None
    steps: str | None = None
    average: Sequence[str] = ()
    follow: str | None = None
    variables: Sequence[str] = ()
    keep: str | None = None
    bins: str | None = None
    window: Sequence[str] = ()
    periods: Sequence[str] = ()
    effort: str | None = None
    invaders: Sequence[str] = ()
    trait: str | None = None
    starts: str | None = None
    lags: str | None = None
    include_start: bool | None = None
    data: str | None = None
    particles: str | None = None
    view: Sequence[str] = ()
    vary: Sequence[str] = ()
    samples: str | None = None
    sample_seed: str | None = None
    cases: str | None = None
    where: Sequence[str] = ()
    of: str | None = None
    max: str | None = None
    min: str | None = None

    def applied_to(self, base: Experiment | None) -> Experiment:
        """Return `base` with these options applied, or a new experiment if there is no base.

        The options win over the base: --set fixes one of its axes, and --sweep or --vary replaces or adds one.
        """
        if self.model:
            model = named_model(self.model)
        elif base:
            model = base.model
        else:
            raise InputError("there is nothing to run; give a preset, an experiment file, or --model NAME")
        fixed, swept, varied = self._parameters(model)
        if base:
            experiment = revised(base, fixed, swept, varied, model=model, **self._other_arguments())
        else:
            experiment = Experiment(model, set=fixed, sweep=swept, vary=varied, **self._other_arguments())
        if overridden := [name for name in fixed if name in experiment.cases]:
            raise InputError(f"{overridden[0]} is both set and a column of the cases; keep one")
        return experiment.replace(view=self._view_over(experiment.view)) if self.view else experiment

    def unused(self, experiment: Experiment) -> list[str]:
        """Return the names of the experiment's options that none of its measures reads, so that the user can be warned.

        If --measure replaced the measures of a preset or file, the options that were inherited from it do not count.
        """
        return [key for key in experiment.unused_options() if key in self._other_arguments() or not self.measure]

    def _parameters(self, model: Model) -> tuple[dict[str, Value], dict[str, Axis], dict[str, Range]]:
        """Return the values from --set, the axes from --sweep and the ranges from --vary, by the parameter's name.

        --warmup, --transient and --steps are short for --set with those names.
        """
        lengths = {"warmup": self.warmup, "transient": self.transient, "steps": self.steps}
        settings = [*self.set, *(f"{name}={text}" for name, text in lengths.items() if text is not None)]
        given = {"--set": settings, "--sweep": self.sweep, "--vary": self.vary}
        return parameter_changes(model, *(_by_parameter(model, option, texts) for option, texts in given.items()))

    def _other_arguments(self) -> dict[str, Any]:
        """Return the keyword arguments of `Experiment` that were given, apart from its model, parameters and view."""
        tests = [f"({test})" for test in self.where] if len(self.where) > 1 else self.where
        others = {
            "measures": ",".join(self.measure) if self.measure else None,
            "average": ",".join(self.average) if self.average else None,
            "follow": self.follow,
            "variables": ",".join(self.variables) if self.variables else None,
            "keep": self.keep,
            "bins": self.bins,
            "window": _last_of_each("--window", self.window) or None,
            "periods": ",".join(self.periods) if self.periods else None,
            "effort": self.effort,
            "invaders": ",".join(self.invaders) if self.invaders else None,
            "trait": self.trait,
            "starts": self.starts,
            "lags": self.lags,
            "include_start": self.include_start,
            "data": self.data,
            "particles": self.particles,
            "samples": self.samples,
            "sample_seed": self.sample_seed,
            "cases": self.cases,
            "where": " and ".join(tests) if tests else None,
            "of": self.of,
            "max": self.max,
            "min": self.min,
        }
        return {key: value for key, value in others.items() if value is not None}

    def _view_over(self, base: View) -> dict[str, Any]:
        """Return the settings of the view `base` as a dictionary, with each --view KEY=VALUE laid over them."""
        view = base.document()
        for key, value in _last_of_each("--view", self.view).items():
            if key.startswith(_LIMITS_PREFIX):
                view.setdefault("limits", {})[key.removeprefix(_LIMITS_PREFIX)] = value
            else:
                view[key] = value.split(";") if key in PAGE_LISTS else value
        return view


def _split_assignments(option: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    """Return each NAME=VALUE text as a pair. `option` is named in the error for a text that has no "="."""
    pairs = []
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option} {quoted(text)} has no '='; write NAME=VALUE")
        pairs.append((name.strip(), value))
    return pairs


def _last_of_each(option: str, texts: Sequence[str]) -> dict[str, str]:
    """Return NAME=VALUE texts as a dictionary. If a name has different values, warn and keep the last."""
    values: dict[str, str] = {}
    for name, value in _split_assignments(option, texts):
        if values.get(name, value) != value:
            warnings.warn(f"{option} {name} is given more than once; the last is used", PreyscopeWarning, stacklevel=2)
        values[name] = value
    return values


def _by_parameter(model: Model, option: str, texts: Sequence[str]) -> dict[str, str]:
    """Return NAME=VALUE texts keyed by the model's own spelling of each name. An unknown or repeated one is refused."""
    pairs = _split_assignments(option, texts)
    with within(option):
        return distinct((model.parameter(name).name, value) for name, value in pairs)


def command_line(experiment: Experiment, page: str, model: str) -> list[str]:
    """Return the words of a `preyscope run` command that computes this experiment and draws the figure `page`.

    `model` is the text to give to --model. Linked parameters, which vary in step with another axis, and cases are
    left out.
    """
    words = ["preyscope", "run", "--model", model]
    for option, value in _options_of(experiment, page):
        # A separate word that starts with "-" would be taken for an option.
        words += [f"--{option}={value}"] if value.startswith("-") else [f"--{option}", *filter(None, [value])]
    return words


def _options_of(experiment: Experiment, page: str) -> Iterator[tuple[str, str]]:
    """Yield an (option, value) pair for each setting that is needed to reproduce the experiment and its view.

    Parameters at their defaults and options that no measure reads are left out. `page` names the figure to be drawn.

    A view whose `panels` is `PAGES` draws all its pages at once, so the whole list is kept if `page` is in it.
    """
    for name, value in experiment.settings.items():
        if value != experiment.model.parameter(name).default:
            yield "set", f"{name}={exact(value)}"
    yield from (("set", f"{name}={text}") for name, text in experiment.ties.texts.items())
    yield from (("sweep", f"{name}={axis.text}") for name, axis in experiment.sweep.items())
    yield from (("vary", f"{name}={each.text}") for name, each in experiment.vary.items())
    yield "measure", ",".join(experiment.measures)
    document, unused = experiment.document(), experiment.unused_options()
    for key in ("samples", "sample_seed", "where", "average", "follow", *(option.name for option in OPTIONS)):
        if not (value := document.get(key)) or key in unused:
            continue
        if key == "data" and experiment.data:
            yield key, experiment.data.path
        elif value is True:
            yield key.replace("_", "-"), ""
        elif isinstance(value, dict):
            yield from ((key, f"{name}={exact(low)}:{exact(high)}") for name, (low, high) in value.items())
        else:
            yield key.replace("_", "-"), ",".join(value) if isinstance(value, list) else str(value)
    view = experiment.view
    shown = view.show if view.panels == PAGES and page in view.show else [page]
    for key, value in (view.document() | {"show": list(shown)}).items():
        if key != "limits":
            yield "view", f"{key}={';'.join(value) if isinstance(value, list) else 'true' if value is True else value}"
    for name, (low, high) in view.limits.items():
        yield "view", f"{_LIMITS_PREFIX}{name}={exact(low)}:{exact(high)}"
