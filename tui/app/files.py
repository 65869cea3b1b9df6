"""Taking things out of the app: tables, pictures, presets, command lines and model files."""

import asyncio
import os
import re
import shlex
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

from textual.content import Content

from ...engine import InputError
from ...engine.experiment import revised
from ...engine.jobs.trace import OrbitHistory
from ...engine.models import BUILT_IN, examples, read_model, user_model_folder
from ...engine.models.files.as_file import as_file
from ...engine.storage.atomic import replacing
from ...engine.storage.table import RunTable
from ...engine.support.folders import output_path, typed_path
from ...presets.catalogue import own_path, save_own
from ..shared import edits, export
from ..shared.export import FileKind
from ..shared.sources import Origin, Source
from ..workspace.commands.command_line import command_for
from ..workspace.state.scene import Scene
from ..workspace.state.workspace import Workspace
from .dialogs import Ask, Choose, Decide, Read
from .terminal import heed_interrupts, interrupts_ignored
from .user import User, in_background

_NO_SUCH_COMMAND = 127  # a shell's exit status


def _stem(scene: Scene) -> str:
    return re.sub(r"[^\w.]+", "-", scene.name.removesuffix(".toml")).strip("-.") or "preyscope"


def _export_stem(scene: Scene) -> str:
    return f"{_stem(scene)}-edited" if scene.is_altered else _stem(scene)


async def _may_write(user: User, *paths: Path) -> bool:
    existing = [str(path) for path in paths if path.is_file()]
    question = f"{' and '.join(existing)} {'exists' if len(existing) == 1 else 'exist'} already."
    return not existing or await user.ask(Decide("Overwrite?", question, {"y": "overwrite", "n": "keep it"})) == "y"


async def _ask_path(scene: Scene, user: User, offer: str, kinds: Sequence[FileKind], note: str = "") -> Path | None:
    def check(text: str) -> None:
        ending = Path(text).suffix[1:].lower()
        if ending not in kinds:
            raise InputError(f"the name must end in {', '.join(f'.{kind}' for kind in kinds)}")
        export.check(FileKind(ending), output_path(text), scene.shown)

    name = await user.ask(Ask("Export", f"In {Path.cwd()}. {note}", offer, check))
    return typed_path(name) if name else None


async def export_figure(
    scene: Scene, user: User, finished: Callable[[Scene, bool], asyncio.Future[RunTable | None]]
) -> None:
    note = "The ending chooses the format: .csv, .npz, .png or .svg."
    if not (path := await _ask_path(scene, user, f"{_export_stem(scene)}.csv", list(FileKind), note)):
        return
    kind = FileKind(path.suffix[1:].lower())
    if not await _may_write(user, *export.written(kind, path)):
        return
    if not (finishing := finished(scene, kind in (FileKind.PNG, FileKind.SVG))).done():
        user.tell(f"{path} will be written when the figure is complete")
    if not (result := await user.wait(finishing)):
        raise InputError(f"{path} was not written, as the figure changed before it was complete")
    shown = scene.shown.replace(about={"title": f"from {scene.name}"}) if scene.edited else scene.shown
    shown = shown.replace(sweep={axis.name: axis for axis in result.experiment.axes})
    await user.wait(in_background(lambda: export.write(kind, path, result, shown, scene.page)))
    user.tell(f"Wrote {path}")


async def export_history(scene: Scene, user: User, history: OrbitHistory) -> None:
    """The steps that were on show when the key was pressed."""
    path = await _ask_path(scene, user, f"{_export_stem(scene)}-trace.csv", [FileKind.CSV])
    if path and await _may_write(user, path):
        await user.wait(in_background(lambda: export.write_history(path, history)))
        user.tell(f"Wrote {path}")


async def save_preset(scene: Scene, user: User, on_saved: Callable[[str], None]) -> None:
    offer = _stem(scene).removeprefix("mine-")
    name = await user.ask(Ask("Save as a preset", "It will show in the picker.", offer, own_path))
    if name and await _may_write(user, own_path(name)):
        view = scene.experiment.view.document()
        view["show"] = [scene.page, *(page for page in view.get("show", ()) if page != scene.page)]
        about = {"title": f"from {scene.name}"} if scene.edited else scene.experiment.about
        preset = save_own(name, scene.experiment.replace(view=view, about=about))
        on_saved(preset)
        user.tell(f"Saved as {preset}")


async def show_command(scene: Scene, user: User) -> None:
    command = command_for(scene)
    user.copy(command)
    note = "This reproduces the figure; add --csv FILE for its table. It is on the clipboard, if the terminal allows."
    text = "\n\n".join([note, _continued(command, user.width - 6), "Esc closes"])
    await user.ask(Read("Command line", Content(text), bare=True))


def _continued(command: str, width: int) -> str:
    """Broken between its options, as a shell reads it."""
    lines = [""]
    for option in re.split(r" (?=--)", command):
        if len(lines[-1]) + len(option) > width:
            lines.append("  ")
        lines[-1] += option + " "
    return "\\\n".join(lines)


async def new_model(workspace: Workspace, user: User, on_saved: Callable[[str], None]) -> None:
    models = [*BUILT_IN.values(), *map(read_model, examples().values())]
    starts = {f"{model.name:<19} {model.summary}": model for model in models}
    if not (model := await user.ask(Choose("Start a model file from", starts))):
        return

    def check(name: str) -> None:
        if not re.fullmatch(r"\w[\w-]{0,39}", name) or name in BUILT_IN:
            raise InputError("use up to 40 letters, digits, '-' and '_', and not a built-in model's name")

    name = await user.ask(Ask("Name your model", f"It goes in {user_model_folder()}.", f"my-{model.name}", check))
    path = user_model_folder() / f"{name}.toml"
    if name and await _may_write(user, path):
        with replacing(path, make_folder=True) as file:
            file.write(as_file(model, name).encode())
        on_saved(name)
        experiment = revised(edits.first_look(model), model=read_model(path))
        workspace.open(Scene(experiment, Source(Origin.MODEL_FILE, name, path)))
        user.tell(f"Edit {path}, here with E or elsewhere. The figure follows whenever you save it.", seconds=12)


def edit_model(scene: Scene, user: User) -> None:
    editor, path = os.environ.get("VISUAL") or os.environ.get("EDITOR") or "vi", scene.source.model_file
    with user.elsewhere(), interrupts_ignored():
        status = subprocess.call(f"{editor} {shlex.quote(str(path))}", shell=True, preexec_fn=heed_interrupts)
    if status == _NO_SUCH_COMMAND:
        raise InputError(f"there is no editor called {editor}; set EDITOR, or edit {path} elsewhere")
