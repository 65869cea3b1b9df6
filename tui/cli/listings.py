"""The commands that only tell."""

import json
import math
import textwrap
import time
from argparse import Namespace
from typing import Any

from ...engine import InputError
from ...engine.experiment import dumps
from ...engine.measures import MEASURES
from ...engine.models import BUILT_IN, Model, find_model, model_files
from ...engine.storage.saved_run import SavedRun, runs_folder
from ...engine.version import version as installed
from ...presets.catalogue import catalogue, find, papers
from ..plots.draw import table_lines
from ..plots.figure import Table
from ..wording import exact, size
from .printing import say


def version(arguments: Namespace) -> None:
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
    return {key: getattr(model, key) for key in ("name", "summary", "source", "equations")} | {"parameters": parameters}


def models(arguments: Namespace) -> None:
    chosen = [find_model(arguments.name)] if arguments.name else _all_models()
    if arguments.json:
        print(json.dumps(list(map(_described, chosen)), indent=1))
        return
    for model in chosen:
        rows = [[each.name, exact(each.default), f"{each.meaning} ({each.allowed})"] for each in model.parameters]
        body = "\n".join([model.source, "", model.equations, "", *table_lines(Table(["name", "default", ""], rows))])
        print(f"{model.name}: {model.summary}\n{textwrap.indent(body, '  ')}\n")
    print("\n  ".join(table_lines(Table(["measures", ""], [[name, x.meaning] for name, x in MEASURES.items()]))))


def presets(arguments: Namespace) -> None:
    known = catalogue().values()
    if arguments.json:
        keys = ("title", "description", "citation")
        listed = [
            {"id": x.id, "model": str(x.document.get("model", ""))} | {k: x.about(k) for k in keys} for x in known
        ]
        print(json.dumps(listed, indent=1))
        return
    paper = None
    for preset in known:
        if preset.paper != paper:
            print("\n" * bool(paper) + papers().get(preset.paper, {}).get("citation", "Your own"))
            paper = preset.paper
        print(f"  {preset.id:<27} {preset.about('title')}")


def show(arguments: Namespace) -> None:
    print(dumps(find(arguments.preset).experiment().at(arguments.quality)), end="")


def runs(arguments: Namespace) -> None:
    for run in [SavedRun.find(name) for name in arguments.delete]:
        run.delete()
        say(f"deleted {run.name}")
    if arguments.delete:
        return
    found = SavedRun.all()
    if arguments.json:
        listed = [
            {"name": x.name, "folder": str(x.folder.resolve()), "state": x.state, "progress": x.share, "bytes": x.size}
            for x in found
        ]
        print(json.dumps(listed, indent=1))
    elif found:
        print("\n".join(table_lines(runs_table(found))))
    else:
        say(f"no saved runs in {runs_folder()}")


def runs_table(found: list[SavedRun]) -> Table:
    def row(run: SavedRun) -> list[str]:
        started = time.strftime("%Y-%m-%d %H:%M", time.localtime(run.record.get("started", 0)))
        return [run.name, run.state, f"{math.floor(100 * run.share)}%", size(run.size), started]

    return Table(["run", "state", "done", "size", "started"], list(map(row, found)))
