"""From a target and options to an experiment, and back to a command line."""

import shlex
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...engine import Experiment, InputError, load
from ...engine.errors import quoted, within
from ...engine.experiment import revised
from ...engine.experiment.entries import distinct
from ...engine.folders import typed_path
from ...engine.models import BUILT_IN, Model, find_model
from ...engine.parameters import Axis, Value
from ...engine.storage.saved_run import SavedRun, runs_folder
from ...presets.catalogue import catalogue, find
from ..look import Look
from ..wording import exact

_PLAIN_OPTIONS = ("average", "follow", "variables", "keep", "bins")


@dataclass(frozen=True)
class Target:
    experiment: Experiment
    name: str
    saved: SavedRun | None = None


def find_target(given: str) -> Target:
    path = typed_path(given)
    if given not in catalogue(given):
        if path.is_dir() or (runs_folder() / given / "run.json").exists():
            saved = SavedRun.find(given)
            return Target(saved.experiment(), saved.name, saved)
        if path.exists() or path.suffix.lower() == ".toml":
            return Target(load(path), path.name)
        if given in BUILT_IN:
            raise InputError(f"{given} is a model; give it as --model {given}")
    preset = find(given)
    return Target(preset.experiment(), preset.id)


def _pairs(option: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{option} {quoted(text)} has no '='; write NAME=VALUE")
    return [(name.strip(), value) for name, _, value in (text.partition("=") for text in texts)]


def _by_parameter(model: Model, option: str, texts: Sequence[str]) -> dict[str, str]:
    pairs = _pairs(option, texts)
    with within(option):
        return distinct((model.parameter(name).name, value) for name, value in pairs)


def _parsed(model: Model, fixed: dict[str, str], swept: dict[str, str]) -> tuple[dict[str, Value], dict[str, Axis]]:
    with within("sweep"):
        axes = {name: Axis.parse(model.parameter(name), text) for name, text in swept.items()}
    with within("set"):
        return {name: model.parameter(name).parse(text) for name, text in fixed.items()}, axes


def with_options(base: Experiment | None, arguments: Namespace) -> Experiment:
    """Options win over the target: --set fixes one of its axes, and --sweep replaces or adds one."""
    model = find_model(arguments.model) if arguments.model else base.model if base else None
    if not model:
        raise InputError("there is nothing to run; give a preset, an experiment file, or --model NAME")
    protocol = [
        f"{x}={getattr(arguments, x)}" for x in ("warmup", "transient", "steps") if getattr(arguments, x) is not None
    ]
    fixed = _by_parameter(model, "--set", [*arguments.set, *protocol])
    swept = _by_parameter(model, "--sweep", arguments.sweep)
    if both := fixed.keys() & swept.keys():
        raise InputError(f"{min(both)} is both set and swept; keep one")
    changes: dict[str, Any] = {
        key: getattr(arguments, key) for key in _PLAIN_OPTIONS if getattr(arguments, key) is not None
    }
    if arguments.measure:
        changes["measures"] = ",".join(arguments.measure)
    if arguments.window:
        changes["window"] = dict(_pairs("--window", arguments.window))
    if base:
        experiment = revised(base, *_parsed(model, fixed, swept), model=model, **changes)
    else:
        experiment = Experiment(model, set=fixed, sweep=swept, **changes)
    view = experiment.view.document()
    for key, value in _pairs("--view", arguments.view):
        if key.startswith("limits."):
            view["limits"] = {**view.get("limits", {}), key.removeprefix("limits."): value}
        else:
            view[key] = value.split(";") if key == "show" else value
    return experiment.replace(view=view) if arguments.view else experiment


def look_of(arguments: Namespace, detected: Look) -> Look:
    chosen = {key: getattr(arguments, key) for key in ("glyphs", "colours") if key in arguments}
    return replace(detected, **chosen, light=getattr(arguments, "theme", "light" * detected.light) == "light")


def command_line(experiment: Experiment, page: str, model_file: Path | None) -> str:
    """What `with_options` would make this experiment from. Linked axes have no options, so they give ""."""
    if experiment.linked or (experiment.model.name not in BUILT_IN and not model_file):
        return ""
    document, defaults = experiment.document(), experiment.model.defaults
    words = ["preyscope", "run", "--model", str(model_file or experiment.model.name)]
    for name, value in experiment.settings.items():
        words += ["--set", f"{name}={exact(value)}"] if value != defaults[name] else []
    for axis in experiment.axes:
        words += ["--sweep", f"{axis.name}={axis.text}"]
    words += ["--measure", ",".join(experiment.measures)]
    for key in _PLAIN_OPTIONS:
        if value := document.get(key):
            words += [f"--{key}", ",".join(value) if isinstance(value, list) else str(value)]
    for name, (low, high) in experiment.window.items():
        words += ["--window", f"{name}={exact(low)}:{exact(high)}"]
    view = experiment.view.document()
    shown = view.get("show", [])
    view["show"] = ";".join(shown if view.get("panels") == "show" and page in shown else [page])
    view |= {f"limits.{name}": f"{exact(low)}:{exact(high)}" for name, (low, high) in view.pop("limits", {}).items()}
    for key, value in view.items():
        words += ["--view", f"{key}={value}"]
    return shlex.join(words)
