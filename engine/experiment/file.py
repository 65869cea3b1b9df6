"""Experiments as TOML."""

import inspect
from os import PathLike
from pathlib import Path

import tomli_w

from ..errors import InputError, within
from ..folders import typed_path
from ..parameters import PROTOCOL
from ..textfile import check_format, parse_toml, read_text
from ..version import version
from .entries import table
from .experiment import Experiment

FORMAT = 1
# The protocol's lengths belong under [set], but are natural at the top too.
_KEYS = ("format", "preyscope", *inspect.signature(Experiment).parameters, *PROTOCOL)


def load(path: str | PathLike[str]) -> Experiment:
    """The experiment in a file."""
    with within(path):
        return loads(read_text(Path(path)), Path(path).parent)


def loads(text: str, folder: Path = Path()) -> Experiment:
    """`folder` is where a model file's relative path starts."""
    raw = parse_toml(text)
    if "next" in raw and "model" not in raw:
        raise InputError("this is a model file, not an experiment; give it as --model FILE")
    with within("format"):
        check_format(raw.get("format", FORMAT), FORMAT)
    document = table(raw, _KEYS)
    if "model" not in document:
        raise InputError('there is no model; add a line like model = "mutant-3"')
    model = document["model"]
    if isinstance(model, str) and "\n" not in model and model.strip().lower().endswith(".toml"):
        document["model"] = folder / typed_path(model)
    with within("set"):
        protocol = {name: document.pop(name) for name in PROTOCOL if name in document}
        document["set"] = {**protocol, **table(document.get("set"))}
    return Experiment(**{key: value for key, value in document.items() if key not in ("format", "preyscope")})


def dumps(experiment: Experiment) -> str:
    return tomli_w.dumps({"format": FORMAT, "preyscope": version(), **experiment.document()}, multiline_strings=True)
