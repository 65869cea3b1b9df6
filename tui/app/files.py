"""This module holds the actions that take things out of the app: tables, pictures, presets, commands and models.

Most act on the scene, which is all that the user has chosen to see. None overwrites a file without asking.

`scene.shown` is its experiment at the size on show, and `scene.page` says which of the result's figures is drawn. A
preset is a named experiment that the picker, the app's list of things to open, offers. The live pane animates one run.
"""

import asyncio
import re
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from textual.content import Content

from ...engine import Experiment, InputError, SearchResult
from ...engine.errors import PreyscopeWarning
from ...engine.experiment import View, revised
from ...engine.jobs.trace import OrbitHistory
from ...engine.models import BUILT_IN, examples, read_model, user_model_folder
from ...engine.models.files.as_file import as_file
from ...engine.storage.atomic import replacing
from ...engine.storage.table import RunTable
from ...engine.support.folders import output_path, typed_path
from ...presets.catalogue import own_path, save_own
from ..plots.views.kinds import starting_on
from ..shared import edits, export
from ..shared.export import FileKind
from ..shared.picture_file import Arrangement
from ..shared.pictures import Subject, save_picture
from ..shared.sources import Origin, Source
from ..workspace.commands.command_line import command_for, wrapped_command
from ..workspace.picker.entries import Entry
from ..workspace.state.scene import Scene
from ..workspace.state.workspace import Workspace
from .dialogs import InputDialog, KeyDialog, ListDialog, TextDialog
from .user import User, in_background

_FORMATS = "The ending chooses the format: .csv, .npz, .png, .svg or .pdf."


def _stem(scene: Scene) -> str:
    """Return the scene's name, made safe to use as a file name without its ending."""
    return re.sub(r"[^\w.]+", "-", scene.name.removesuffix(".toml")).strip("-.") or "preyscope"


def _export_stem(scene: Scene) -> str:
    """Return the file name to suggest for an export, which says if the scene differs from what was opened."""
    return f"{_stem(scene)}-edited" if scene.is_altered else _stem(scene)


async def may_write(user: User, *paths: Path) -> bool:
    """Return whether the paths may be written, asking the user first if any of them exists."""
    existing = [str(path) for path in paths if path.is_file()]
    question = f"{' and '.join(existing)} {'exists' if len(existing) == 1 else 'exist'} already."
    if not existing:
        return True
    return await user.ask(KeyDialog("Overwrite?", question, {"y": "overwrite", "n": "keep it"})) == "y"


async def _ask_path(
    experiment: Experiment, user: User, offer: str, kinds: Sequence[FileKind], note: str = ""
) -> Path | None:
    """Ask where to export, suggesting `offer`, and return the path, or None if the user cancels."""

    def check(text: str) -> None:
        """Raise InputError unless the name has one of the allowed endings and the experiment can be exported there."""
        ending = Path(text).suffix[1:].lower()
        if ending not in kinds:
            raise InputError(f"the name must end in {', '.join(f'.{kind}' for kind in kinds)}")
        export.check(FileKind(ending), output_path(text), experiment)

    name = await user.ask(InputDialog("Export", f"In {Path.cwd()}. {note}", offer, check))
    return typed_path(name) if name else None


async def export_figure(
    scene: Scene, user: User, finished: Callable[[Scene, bool], asyncio.Future[list[RunTable]]]
) -> None:
    """Ask for a file name, and write the figure's table or picture there once it is completely computed.

    `finished(scene, as_drawn)` gives the complete results, or none if the scene is replaced first. A picture uses any
    extra points that were computed for the screen, and has any pinned figure too. A table has only the present
    figure, with the points that the scene asks for.
    """
    note = f"{_FORMATS} A picture has both figures, and a table only the present one." if scene.pinned else _FORMATS
    if not (path := await _ask_path(scene.shown, user, f"{_export_stem(scene)}.csv", list(FileKind), note)):
        return
    kind = FileKind(path.suffix[1:].lower())
    if not await may_write(user, *export.written(kind, path)):
        return
    finishing = finished(scene, kind.is_picture)
    if not finishing.done():
        user.tell(f"{path} will be written when the figure is complete")
    if not (results := await user.wait(finishing)):
        raise InputError(f"{path} was not written, as the figure changed before it was complete")
    subject, *others = (_subject(side, result, kind) for side, result in zip(scene.sides, results))
    work = partial(export.write, kind, path, subject)
    if others and kind.is_picture:
        arrangement = Arrangement(difference=scene.shows_difference, view=View(size=scene.shown.view.size))
        work = partial(save_picture, path, kind.value, [*others, subject], arrangement)
    await user.wait(in_background(work))
    user.tell(f"Wrote {path}")


def _subject(scene: Scene, result: RunTable, kind: FileKind) -> Subject:
    """Return a scene's result with the experiment that describes it, which for a picture starts on the page on show."""
    shown = scene.shown.replace(about={"title": f"from {scene.name}"}) if scene.edited else scene.shown
    shown = shown.replace(sweep=result.experiment.sweep)
    return Subject(result, starting_on(shown, scene.page) if kind.is_picture else shown)


async def export_search(scene: Scene, user: User, result: SearchResult) -> None:
    """Ask for a file name, and write the table or the figure of a search there."""
    offer = f"{_stem(scene)}-{result.experiment.search}.csv"
    if path := await _ask_path(result.experiment, user, offer, list(FileKind), _FORMATS):
        kind = FileKind(path.suffix[1:].lower())
        if await may_write(user, *export.written(kind, path)):
            await user.wait(in_background(lambda: export.write(kind, path, Subject(result, result.experiment))))
            user.tell(f"Wrote {path}")


def open_entry(workspace: Workspace, user: User, entry: Entry) -> None:
    """Open one of the picker's entries, and show any warnings that reading it gave."""
    with warnings.catch_warnings(record=True, action="always", category=PreyscopeWarning) as caught:
        scene = entry.scene()
    workspace.open(scene)
    for message in dict.fromkeys(str(each.message) for each in caught if each.category is PreyscopeWarning):
        user.warn(message)


async def export_history(scene: Scene, user: User, history: OrbitHistory) -> None:
    """Ask for a file name, and write as CSV the steps that the live pane showed when the key was pressed."""
    path = await _ask_path(scene.shown, user, f"{_export_stem(scene)}-trace.csv", [FileKind.CSV])
    if path and await may_write(user, path):
        await user.wait(in_background(lambda: export.write_history(path, history)))
        user.tell(f"Wrote {path}")


async def save_preset(scene: Scene, user: User, on_saved: Callable[[str], None]) -> None:
    """Ask for a name and a note, and save the scene as a preset on the current page. Pass its id to `on_saved`."""
    offer = _stem(scene).removeprefix("mine-")
    explanation = "It will be listed under 'Your presets'. A note may follow a colon, as in  boom: the wasp takes off"
    dialog = InputDialog("Save as a preset", explanation, offer, lambda text: own_path(text.partition(":")[0].strip()))
    name, _, note = (part.strip() for part in (await user.ask(dialog) or "").partition(":"))
    if name and await may_write(user, own_path(name)):
        view = starting_on(scene.experiment, scene.page).view.document()
        view["show"] = [scene.page, *(page for page in scene.experiment.view.show if page != scene.page)]
        about = {"title": f"from {scene.name}"} if scene.edited else scene.experiment.about
        about = {**about, "title": note, "description": note} if note else about
        preset = save_own(name, scene.experiment.replace(view=view, about=about))
        on_saved(preset)
        user.tell(f"Saved as {preset}")


async def show_command(scene: Scene, user: User) -> None:
    """Show the shell command that reproduces the figure, and copy it to the clipboard."""
    command = command_for(scene)
    user.copy(command)
    note = "This reproduces the figure; add --csv FILE for its table. It is on the clipboard, if the terminal allows."
    dialog = TextDialog("Command line", Content(f"{note}\n\n{wrapped_command(command, user.width)}"), bare=True)
    await user.ask(dialog.add_class("-full-width"))


async def new_model(workspace: Workspace, user: User, on_saved: Callable[[str], None]) -> None:
    """Ask for a model to copy and a name, write the copy as a model file, and open it. Pass the name to `on_saved`."""
    models = [*BUILT_IN.values(), *map(read_model, examples().values())]
    templates = {f"{model.name:<19} {model.summary}": model for model in models}
    if not (model := await user.ask(ListDialog("Start a model file from", templates))):
        return

    def check(name: str) -> None:
        """Raise InputError unless the name is usable for a new model file."""
        if not re.fullmatch(r"\w[\w-]{0,39}", name) or name in BUILT_IN:
            raise InputError("use up to 40 letters, digits, '-' and '_', and not a built-in model's name")

    name = await user.ask(
        InputDialog("Name your model", f"It goes in {user_model_folder()}.", f"my-{model.name}", check)
    )
    path = user_model_folder() / f"{name}.toml"
    if name and await may_write(user, path):
        with replacing(path, make_folder=True) as file:
            file.write(as_file(model, name).encode())
        on_saved(name)
        experiment = revised(edits.default_experiment(model), model=read_model(path))
        workspace.open(Scene(experiment, Source(Origin.MODEL_FILE, name, path)))
        user.tell(f"It is in {path}. Press E to edit it, and the figure follows.", seconds=12)
