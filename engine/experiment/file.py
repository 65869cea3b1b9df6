"""This module reads and writes experiments as TOML files.

Beside the arguments of `Experiment`, a file has a heading with its format and the version of preyscope. A file that is
written beside an exported table also records the `numerics`, a number that rises whenever a release changes the bits of
any result.

Such a table is a CSV file of results: out.csv has its experiment in out.csv.toml. A cell is one point of the sweep. A
saved run is a folder that keeps a computation so that it can be resumed. It may come from someone else, so its
experiment must not lead to any other file.
"""

import inspect
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from ..errors import InputError, PreyscopeWarning, quoted, within
from ..models import BUILT_IN, Model, UserModel, files_of, model_path, parse_model
from ..parameters import PROTOCOL
from ..support.folders import typed_path
from ..support.textfile import check_format, parse_toml, read_text
from ..support.version import NUMERICS, version
from . import entries
from .experiment import Experiment

FORMAT = 1
_FILE_KEYS = ("cases", "data")  # Each of these holds numbers, or the path of a CSV file.
# `model_name` holds the name that a model took from its file, which its text therefore lacks.
_HEADING_KEYS = ("format", "preyscope", "numerics", "model_name")
# `PROTOCOL` names the lengths of a run's stages. They belong under [set], but are accepted at the top level too.
_KEYS = (*_HEADING_KEYS, *inspect.signature(Experiment).parameters, *PROTOCOL)


def load(path: str | PathLike[str]) -> Experiment:
    """Return the experiment in a file. Warn if it describes a table that was computed under other numerics."""
    file = typed_path(path if isinstance(path, str) else Path(path))
    with within(path):
        document = _parse_document(read_text(file), file.parent)
        experiment = _build_experiment(document)
    for name in _overridden(document, experiment):
        fix = "its value under [set] is not used, so delete one of the two"
        warnings.warn(f"{path} both sets and sweeps {name}: {fix}", PreyscopeWarning, stacklevel=2)
    if (numerics := numerics_of(document, file)) not in (None, NUMERICS):
        made = f"{path} goes with a table computed under numerics {numerics}, and this preyscope has {NUMERICS}"
        warnings.warn(f"{made}: chaotic cells, and verdicts on them, may differ", PreyscopeWarning, stacklevel=2)
    return experiment


def _overridden(document: Mapping[str, Any], experiment: Experiment) -> list[str]:
    """Return the parameters that a file sets to no effect, because it also sweeps or varies them."""
    given = entries.by_parameter(experiment.model, document.get("set"))
    return [parameter.name for parameter, _ in given if parameter.name in experiment.swept]


def loads(text: str, folder: Path | None = Path()) -> Experiment:
    """Return the experiment in a text. Relative paths start in `folder`; with no folder, no file may be read."""
    return _build_experiment(_parse_document(text, folder))


def dumps(experiment: Experiment, numerics: int | None = None) -> str:
    """Return the experiment as TOML. `numerics` is given only for a text that accompanies computed results."""
    heading = {"format": FORMAT, "preyscope": version(), **({"numerics": numerics} if numerics else {})}
    if isinstance(experiment.model, UserModel) and experiment.model.file_name:
        heading["model_name"] = experiment.model.file_name
    return tomli_w.dumps({**heading, **experiment.document()}, multiline_strings=True)


def files_read(path: Path) -> list[Path]:
    """Return the files that an experiment reads: itself, its cases and data, any model file, and its tables.

    The command line uses this to avoid writing its output over one of its inputs.
    """
    document = _parse_document(read_text(path), path.parent)
    model, named = model_path(document["model"]), (document.get(key) for key in _FILE_KEYS)
    return [path, *(files_of(model) if model else ()), *(file for file in named if isinstance(file, Path))]


def numerics_of(document: Mapping[str, Any], path: Path) -> object:
    """Return the numerics of the table that the experiment file at `path` accompanies, or None if it accompanies none.

    Version 0.1.0 had numerics 1 but did not record it, so its files are recognised by their names or by the table that
    lies beside them.
    """
    beside_a_table = path.name.endswith(".csv.toml") or path.with_suffix("").is_file()
    unrecorded = 1 if document.get("preyscope") == "0.1.0" and beside_a_table else None
    return document.get("numerics", unrecorded)


def _parse_document(text: str, folder: Path | None) -> dict[str, Any]:
    """Return the entries of an experiment file, with their keys checked.

    A model that refers to files is resolved against `folder`. With no folder, the model must need no file.
    """
    raw = parse_toml(text)
    if "next" in raw and "model" not in raw:  # A model file gives its equations under [next].
        raise InputError("this is a model file, not an experiment; give it as --model FILE")
    with within("format"):
        check_format(raw.get("format", FORMAT), FORMAT)
    document = entries.table(raw, _KEYS)
    if "model" not in document:
        raise InputError('there is no model; add a line like model = "mutant-3"')
    for key in _FILE_KEYS:
        if isinstance(document.get(key), str):
            if folder is None:
                raise InputError(
                    "a saved run or a picture reads no other file; restore the numbers that were saved here", key
                )
            document[key] = folder / typed_path(document[key])
    model = document["model"]
    if isinstance(model, str) and "\n" in model.strip():  # The entry is the whole text of a model.
        with within("model_name"):
            name = entries.text(document.get("model_name", ""))
        with within("model"):
            document["model"] = parse_model(model, folder, name)
    elif folder is None:
        document["model"] = _built_in_model(model)
    elif isinstance(model, str) and "\n" not in model and model.strip().lower().endswith(".toml"):
        document["model"] = folder / typed_path(model)  # The entry is the path of a model file.
    return document


def _built_in_model(given: object) -> Model:
    """Return the built-in model of this name. Any other name or path would lead to a file."""
    with within("model"):
        if isinstance(given, str) and given in BUILT_IN:
            return BUILT_IN[given]
        raise InputError(
            f"{quoted(given)} is neither a built-in model nor a model's text, and a saved run or a picture reads no "
            "other file; restore the model that was saved here"
        )


def _build_experiment(document: Mapping[str, Any]) -> Experiment:
    """Return the experiment for a file's entries, dropping the heading and moving top-level lengths under `set`."""
    arguments = {key: value for key, value in document.items() if key not in (*_HEADING_KEYS, *PROTOCOL)}
    with within("set"):
        fixed = entries.table(document.get("set"))
        if twice := [name for name in PROTOCOL if name in document and name in fixed]:
            warnings.warn(f"{twice[0]} is given twice; the one under [set] is used", PreyscopeWarning, stacklevel=3)
    arguments["set"] = {name: document[name] for name in PROTOCOL if name in document} | fixed
    return Experiment(**arguments)
