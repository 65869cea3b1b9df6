"""Taking things out of the app: tables, pictures, presets, command lines and model files."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from textual.content import Content

from ...engine import InputError
from ...engine.experiment import revised
from ...engine.folders import typed_path
from ...engine.models import BUILT_IN, Model, UserModel, read_model, user_model_folder
from ...engine.models.as_file import as_file, can_be_a_file
from ...engine.storage.atomic import replacing
from ...engine.storage.export import companion
from ...presets.catalogue import own_path, save_own
from .. import edits, exporting
from ..cli.targets import command_line
from .dialogs import Ask, Choose, Decide, Read
from .scene import Scene

if TYPE_CHECKING:
    from .app import Preyscope


def _stem(scene: Scene) -> str:
    return re.sub(r"[^\w.]+", "-", scene.name.removesuffix(".toml")).strip("-.") or "preyscope"


async def _may_write(app: Preyscope, *paths: Path) -> bool:
    existing = [str(path) for path in paths if path.is_file()]
    question = f"{' and '.join(existing)} {'exists' if len(existing) == 1 else 'exist'} already."
    return not existing or await app.ask(Decide("Overwrite?", question, {"y": "overwrite", "n": "keep it"})) == "y"


async def export(app: Preyscope) -> None:
    """The figure; or with the live pane in focus, the steps that it holds."""
    scene, player = app.scene, app.live.player if app.pane == "live" else None
    kinds = ("csv",) if player else exporting.KINDS

    def check(text: str) -> None:
        if (kind := Path(text).suffix[1:].lower()) not in kinds:
            raise InputError(f"the name must end in {', '.join('.' + each for each in kinds)}")
        exporting.check(kind, typed_path(text))

    explanation = f"In {Path.cwd()}. " + ("" if player else "The ending chooses the format: .csv, .npz, .png or .svg.")
    name = await app.ask(Ask("Export", explanation, f"{_stem(scene)}{'-trace' * bool(player)}.csv", check))
    path = typed_path(name or "")
    kind = path.suffix[1:].lower()
    if not name or not await _may_write(app, path, *[companion(path)] * (kind == "csv" and not player)):
        return
    if player:
        times, history = player.times.tolist(), player.history.tolist()
        lines = [
            ["t", *player.labels],
            *([t, *(x if x - x == 0 else "" for x in row)] for t, row in zip(times, history)),
        ]
        with replacing(path) as file:
            file.write("".join(",".join(map(str, line)) + "\n" for line in lines).encode())
    elif result := await app.finished(f"{path} will be written when the figure is complete"):
        await app.in_background(lambda: exporting.write(kind, path, result, scene.shown, scene.page))
    else:
        raise InputError(f"{path} was not written, as the figure changed before it was complete")
    app.tell(f"Wrote {path}")


async def save_preset(app: Preyscope) -> None:
    scene = app.scene
    name = await app.ask(
        Ask("Save as a preset", "It will show in the picker.", _stem(scene).removeprefix("mine-"), own_path)
    )
    if name and await _may_write(app, own_path(name)):
        view = scene.experiment.view.document()
        view["show"] = [scene.page, *(page for page in view.get("show", ()) if page != scene.page)]
        about = {"title": f"from {scene.name}"} if scene.edited else scene.experiment.about
        saved = save_own(name, scene.experiment.replace(view=view, about=about))
        app.picker.reload(saved)
        app.tell(f"Saved as {saved}")


async def show_command(app: Preyscope) -> None:
    scene = app.scene
    command = command_line(scene.shown, scene.page, scene.model_file)
    if not command:
        if scene.edited or scene.wider:
            raise InputError("this needs more than options can say: save it as a preset (S), then run that")
        command = shlex.join(["preyscope", "run", scene.name, "--quality", scene.quality])
    app.copy_to_clipboard(command)
    lines = [""]
    for option in re.split(r" (?=--)", command):
        if len(lines[-1]) + len(option) > app.size.width - 6:
            lines[-1:] = [lines[-1] + "\\", "  "]
        lines[-1] += option + " "
    note = "This reproduces the figure; add --csv FILE for its table. It is on the clipboard, if the terminal allows."
    await app.ask(Read("Command line", Content("\n".join([note, "", *lines, "", "Esc closes"])), bare=True))


async def new_model(app: Preyscope) -> None:
    starts = {f"{name:<14} {model.summary}": model for name, model in BUILT_IN.items() if can_be_a_file(model)}
    model: Model | None = await app.ask(Choose("Start a model file from", starts))
    if not model:
        return

    def check(name: str) -> None:
        if not re.fullmatch(r"\w[\w-]{0,39}", name) or name in BUILT_IN:
            raise InputError("use up to 40 letters, digits, '-' and '_', and not a built-in model's name")

    name = await app.ask(Ask("Name your model", f"It goes in {user_model_folder()}.", f"my-{model.name}", check))
    path = user_model_folder() / f"{name}.toml"
    if name and await _may_write(app, path):
        with replacing(path, make_folder=True) as file:
            file.write(as_file(model, name).encode())
        app.picker.reload(name)
        app.open(Scene(revised(edits.first_look(model), model=read_model(path)), name, model_file=path))
        app.tell(f"Edit {path}, here with E or elsewhere. The figure follows whenever you save it.", seconds=12)


def edit_model(app: Preyscope) -> None:
    editor = os.environ.get("VISUAL") or os.environ.get("EDITOR") or "vi"
    with app.suspend():
        status = subprocess.call(f"{editor} {shlex.quote(str(app.scene.model_file))}", shell=True)
    if status == 127:
        raise InputError(f"there is no editor called {editor}; set EDITOR, or edit {app.scene.model_file} elsewhere")


def reload_model(app: Preyscope) -> None:
    """Values that the file changed win over the form's. A mistake leaves the last good model on show."""
    scene = app.scene
    assert scene.model_file
    old, new = scene.experiment.model, read_model(scene.model_file)
    if isinstance(old, UserModel) and old.text == new.text:
        return
    document = scene.experiment.arguments()
    kept = {name for name, value in new.defaults.items() if old.defaults.get(name) == value}
    pruned = {
        key: {name: x for name, x in document.get(key, {}).items() if name in names}
        for key, names in (("set", kept), ("sweep", new.defaults), ("scout", new.defaults))
    }
    try:
        experiment = revised(scene.experiment, model=new, **pruned)
    except InputError:  # the figure no longer makes sense for the model
        experiment = edits.first_look(new)
    app.show(replace(scene.with_experiment(experiment), edited=scene.edited))
    app.tell(f"Reloaded {scene.model_file.name}")
