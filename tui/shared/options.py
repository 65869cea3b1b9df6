"""The options that describe an experiment: from them to one, and from one back to them."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...engine import Experiment, InputError
from ...engine.errors import PreyscopeWarning, quoted, within
from ...engine.experiment import View, revised
from ...engine.experiment.entries import distinct
from ...engine.experiment.view import PAGES
from ...engine.measures.base import OPTIONS
from ...engine.models import Model
from ...engine.parameters import Axis, Value
from ..text.formats import exact
from .model_names import named_model

_LIMITS = "limits."  # as in --view limits.x=0:1


@dataclass(frozen=True)
class ExperimentOptions:
    """As they were typed."""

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
    view: Sequence[str] = ()

    def applied_to(self, base: Experiment | None) -> Experiment:
        """Options win over the base: --set fixes one of its axes, and --sweep replaces or adds one."""
        if self.model:
            model = named_model(self.model)
        elif base:
            model = base.model
        else:
            raise InputError("there is nothing to run; give a preset, an experiment file, or --model NAME")
        fixed, swept = self._parameters(model)
        if base:
            experiment = revised(base, fixed, swept, model=model, **self._others())
        else:
            experiment = Experiment(model, set=fixed, sweep=swept, **self._others())
        return experiment.replace(view=self._view_over(experiment.view)) if self.view else experiment

    def unused(self, experiment: Experiment) -> list[str]:
        """The options that do nothing for it. Those of a target whose measures were replaced do not count."""
        return [key for key in experiment.unused_options() if key in self._others() or not self.measure]

    def _parameters(self, model: Model) -> tuple[dict[str, Value], dict[str, Axis]]:
        lengths = {"warmup": self.warmup, "transient": self.transient, "steps": self.steps}
        settings = [*self.set, *(f"{name}={text}" for name, text in lengths.items() if text is not None)]
        fixed, swept = _by_parameter(model, "--set", settings), _by_parameter(model, "--sweep", self.sweep)
        if both := fixed.keys() & swept.keys():
            raise InputError(f"{min(both)} is both set and swept; keep one")
        with within("sweep"):
            axes = {name: Axis.parse(model.parameter(name), text) for name, text in swept.items()}
        with within("set"):
            return {name: model.parameter(name).parse(text) for name, text in fixed.items()}, axes

    def _others(self) -> dict[str, Any]:
        """The further arguments of an experiment that were given."""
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
        }
        return {key: value for key, value in others.items() if value is not None}

    def _view_over(self, base: View) -> dict[str, Any]:
        view = base.document()
        for key, value in _last_of_each("--view", self.view).items():
            if key.startswith(_LIMITS):
                view.setdefault("limits", {})[key.removeprefix(_LIMITS)] = value
            else:
                view[key] = value.split(";") if key in ("show", "log") else value
        return view


def _pairs(option: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    pairs = []
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option} {quoted(text)} has no '='; write NAME=VALUE")
        pairs.append((name.strip(), value))
    return pairs


def _last_of_each(option: str, texts: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, value in _pairs(option, texts):
        if found.get(name, value) != value:
            warnings.warn(f"{option} {name} is given more than once; the last is used", PreyscopeWarning, stacklevel=2)
        found[name] = value
    return found


def _by_parameter(model: Model, option: str, texts: Sequence[str]) -> dict[str, str]:
    pairs = _pairs(option, texts)
    with within(option):
        return distinct((model.parameter(name).name, value) for name, value in pairs)


def command_line(experiment: Experiment, page: str, model: str) -> list[str]:
    """The words whose options give this experiment, but for any linked axes. `model` is as --model takes it."""
    words = ["preyscope", "run", "--model", model]
    for option, value in _options_of(experiment, page):
        words += [f"--{option}={value}"] if value.startswith("-") else [f"--{option}", value]
    return words


def _options_of(experiment: Experiment, page: str) -> Iterator[tuple[str, str]]:
    for name, value in experiment.settings.items():
        if value != experiment.model.parameter(name).default:
            yield "set", f"{name}={exact(value)}"
    for axis in experiment.axes:
        yield "sweep", f"{axis.name}={axis.text}"
    yield "measure", ",".join(experiment.measures)
    document, unused = experiment.document(), experiment.unused_options()
    for key in ("average", "follow", *(option.name for option in OPTIONS)):
        if not (value := document.get(key)) or key in unused:
            continue
        if isinstance(value, dict):
            yield from ((key, f"{name}={exact(low)}:{exact(high)}") for name, (low, high) in value.items())
        else:
            yield key, ",".join(value) if isinstance(value, list) else str(value)
    view = experiment.view
    shown = view.show if view.panels == PAGES and page in view.show else [page]
    for key, value in (view.document() | {"show": list(shown)}).items():
        if key != "limits":
            yield "view", f"{key}={';'.join(value) if isinstance(value, list) else value}"
    for name, (low, high) in view.limits.items():
        yield "view", f"{_LIMITS}{name}={exact(low)}:{exact(high)}"
