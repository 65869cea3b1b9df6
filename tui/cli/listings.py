"""The commands that only tell."""

import itertools
import json
import math
import textwrap
from typing import Any

from ...engine import InputError
from ...engine.errors import printable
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
from ..shared.summaries import runs_table
from ..text.formats import exact
from .messages import say
from .request import Request


def version(request: Request) -> None:
    print(f"preyscope {installed()}")


def _all_models() -> list[Model]:
    found = list(BUILT_IN.values())
    for path in model_files().values():
        try:
            found.append(find_model(path))
        except InputError as error:
            say(f"warning: {error}")
    return found


def _described(model: Model) -> dict[str, Any]:
    parameters = [
        {
            "name": each.name,
            "meaning": each.meaning,
            "default": each.default,
            "allowed": each.allowed,
            "choices": each.choices,
            "min": each.low if math.isfinite(each.low) and not each.choices else None,
            "max": each.high if math.isfinite(each.high) else None,
        }
        for each in model.parameters
    ]
    texts = {"name": model.name, "summary": model.summary, "source": model.source, "equations": model.equations}
    return {**texts, "parameters": parameters}


def _print_file(request: Request) -> None:
    if not request.subject or request.json:
        raise InputError("--file prints one model, and not as JSON; write `preyscope models twin-lattice --file`")
    model = named_model(request.subject)
    print(model.text if isinstance(model, UserModel) else as_file(model, f"my-{model.name}"), end="")


def models(request: Request) -> None:
    if request.file:
        _print_file(request)
        return
    chosen = [named_model(request.subject)] if request.subject else _all_models()
    if request.json:
        print(json.dumps(list(map(_described, chosen)), indent=1))
        return
    for model in chosen:
        rows = [[each.name, exact(each.default), f"{each.meaning} ({each.allowed})"] for each in model.parameters]
        body = "\n".join([model.source, "", model.equations, "", *table_lines(Table(["name", "default", ""], rows))])
        print(f"{model.name}: {model.summary}\n{textwrap.indent(body, '  ')}\n")
    print("\n  ".join(table_lines(Table(["measures", ""], [[name, x.meaning] for name, x in MEASURES.items()]))))


def presets(request: Request) -> None:
    known = catalogue().values()
    if request.json:
        print(json.dumps(list(map(_listed, known)), indent=1))
        return
    sections = []
    for paper, own in itertools.groupby(known, lambda preset: preset.paper):
        heading = collections().get(paper, {}).get("citation", "Your own")
        sections.append(
            "\n".join([heading, *(f"  {printable(preset.id):<27} {preset.about('title')}" for preset in own)])
        )
    print("\n\n".join(sections))


def _listed(preset: Preset) -> dict[str, str]:
    about = {key: preset.about(key) for key in ("title", "description", "citation")}
    return {"id": preset.id, "model": str(preset.document.get("model", "")), **about}


def show(request: Request) -> None:
    print(dumps(find(request.subject or "").experiment().at(request.quality)), end="")


def runs(request: Request) -> None:
    for run in [SavedRun.find(name) for name in request.delete]:
        run.delete()
        say(f"deleted {run.name}")
    if request.delete:
        return
    found = SavedRun.all()
    if request.json:
        listed = [
            {"name": x.name, "folder": str(x.folder.resolve()), "state": x.state, "progress": x.share, "bytes": x.size}
            for x in found
        ]
        print(json.dumps(listed, indent=1))
    elif found:
        print("\n".join(table_lines(runs_table(found))))
    else:
        say(f"no saved runs in {runs_folder()}")


LISTINGS = {"version": version, "models": models, "presets": presets, "show": show, "runs": runs}
