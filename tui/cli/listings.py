"""This module holds the commands that compute nothing, such as `models`, `measures`, `presets` and `runs`."""

import itertools
import json
import math
import textwrap
from typing import Any

from ...engine import InputError
from ...engine.errors import lookup, printable
from ...engine.experiment import dumps
from ...engine.measures import MEASURES
from ...engine.models import BUILT_IN, Model, UserModel, find_model, model_files
from ...engine.models.files.as_file import as_file
from ...engine.storage.saved_run import SavedRun, runs_folder
from ...engine.support.version import version as installed
from ...presets.catalogue import Preset, catalogue, collections, find
from ..plots.draw import table_lines
from ..plots.figure import Table
from ..shared.model_names import named_model
from ..shared.questions import QUESTIONS
from ..shared.summaries import runs_table, swept_by
from ..text.formats import exact
from .messages import say
from .request import Request


def version(request: Request) -> None:
    """Print the installed version, for --version."""
    print(f"preyscope {installed()}")


def _all_models() -> list[Model]:
    """Return the built-in models and those in model files. A file with a mistake is skipped with a warning."""
    loaded = list(BUILT_IN.values())
    for path in model_files().values():
        try:
            loaded.append(find_model(path))
        except InputError as error:
            say(f"warning: {error}")
    return loaded


def _model_record(model: Model) -> dict[str, Any]:
    """Return a model and its parameters as plain data, for `models --json`. A missing bound is None."""
    parameters = [
        {
            "name": parameter.name,
            "meaning": parameter.meaning,
            "default": parameter.default,
            "allowed": parameter.allowed,
            "choices": parameter.choices,
            "min": parameter.low if math.isfinite(parameter.low) and not parameter.choices else None,
            "max": parameter.high if math.isfinite(parameter.high) else None,
        }
        for parameter in model.parameters
    ]
    texts = {"name": model.name, "summary": model.summary, "source": model.source, "equations": model.equations}
    return {**texts, "parameters": parameters}


def _print_model_file(request: Request) -> None:
    """Print the named model as a TOML model file, which users can edit into a model of their own."""
    if not request.subject or request.json:
        raise InputError("--file prints one model, and not as JSON; write `preyscope models twin-lattice --file`")
    model = named_model(request.subject)
    print(model.text if isinstance(model, UserModel) else as_file(model, f"my-{model.name}"), end="")


def models(request: Request) -> None:
    """Carry out `preyscope models`: print a line for each model, or the equations and parameters of one."""
    if request.file:
        _print_model_file(request)
        return
    chosen = [named_model(request.subject)] if request.subject else _all_models()
    if request.json:
        print(json.dumps(list(map(_model_record, chosen)), indent=1))
        return
    if request.subject:
        print(_description(chosen[0]))
        return
    print("\n".join(table_lines(Table(["model", ""], [[model.name, model.summary] for model in chosen]))))
    print("\n`preyscope models NAME` gives one model's equations and parameters.")


def _description(model: Model) -> str:
    """Return a model's source, its equations and a table of its parameters."""
    rows = [[each.name, exact(each.default), f"{each.meaning} ({each.allowed})"] for each in model.parameters]
    body = "\n".join([model.source, "", model.equations, "", *table_lines(Table(["name", "default", ""], rows))])
    return f"{model.name}: {model.summary}\n{textwrap.indent(body, '  ')}"


def measures(request: Request) -> None:
    """Carry out `preyscope measures`: print the question that each measure answers, or explain one in full."""
    questions = {name: question for name, question in QUESTIONS.items() if name in MEASURES}
    if request.subject:
        questions = {(name := lookup(request.subject, questions, "measure")): questions[name]}
    if request.json:
        listed = [
            {"name": name, "question": each.text, "explanation": each.explanation} for name, each in questions.items()
        ]
        print(json.dumps(listed, indent=1))
    elif request.subject:
        ((name, question),) = questions.items()
        options = ", ".join(f"--{option.replace('_', '-')}" for option in MEASURES[name].options)
        text = f"{question.explanation} It reads {options}." if options else question.explanation
        print(f"{name}: {question.text}\n{textwrap.fill(text, 78, initial_indent='  ', subsequent_indent='  ')}")
    else:
        print("\n".join(table_lines(Table(["measure", ""], [[name, each.text] for name, each in questions.items()]))))
        print("\n`preyscope measures NAME` explains one, and --measure NAME computes it.")


def presets(request: Request) -> None:
    """Carry out `preyscope presets`: print the id and title of each ready-made experiment, grouped by paper."""
    known = catalogue().values()
    if request.json:
        print(json.dumps(list(map(_preset_record, known)), indent=1))
        return
    sections = []
    for paper, group in itertools.groupby(known, lambda preset: preset.paper):
        heading = collections().get(paper, {}).get("citation", "Your own")
        lines = [f"  {printable(preset.id):<27} {preset.about('title')}" for preset in group]
        sections.append("\n".join([heading, *lines]))
    print("\n\n".join(sections))


def _preset_record(preset: Preset) -> dict[str, str]:
    """Return a preset's id, model and descriptive texts as plain data, for `presets --json`."""
    about = {key: preset.about(key) for key in ("title", "description", "citation")}
    return {"id": preset.id, "model": str(preset.document.get("model", "")), **about}


def show(request: Request) -> None:
    """Carry out `preyscope show`: print a preset as an experiment file, at the size that --quality chooses.

    A preset is a ready-made experiment. It has a full "paper" size and a reduced "scout" size for a quick look.
    """
    experiment = find(request.subject or "").experiment()
    print(dumps(experiment.at(request.quality)), end="")


def runs(request: Request) -> None:
    """Carry out `preyscope runs`: list the saved runs, or delete those named by --delete.

    Every name is looked up before any run is deleted, so that a mistyped name deletes nothing.

    A saved run is a folder that holds an experiment and its results so far.
    """
    for run in [SavedRun.find(name) for name in request.delete]:
        run.delete()
        say(f"deleted {run.name}")
    if request.delete:
        return
    saved_runs = SavedRun.all()
    if request.json:
        listed = [
            {
                "name": saved.name,
                "folder": str(saved.folder.resolve()),
                "state": saved.state,
                "progress": saved.share,
                "bytes": saved.size,
                "swept": swept_by(saved),
            }
            for saved in saved_runs
        ]
        print(json.dumps(listed, indent=1))
    elif saved_runs:
        print("\n".join(table_lines(runs_table(saved_runs))))
    else:
        say(f"no saved runs in {runs_folder()}")


LISTINGS = {"version": version, "models": models, "measures": measures, "presets": presets, "show": show, "runs": runs}
