"""This module holds the actions that edit a model's equations beside its figure, which follows as they are typed.

A draft is the text of a model, and a scene is all that the user has chosen to see. A scene's source is what was opened.
"""

import asyncio
import os
import shlex
import subprocess
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...engine import InputError
from ...engine.models import Model
from ...engine.storage.atomic import check_writable
from ...engine.support.folders import typed_path
from ..shared import edits
from ..shared.sources import Origin, Source
from ..text.failures import explain
from ..workspace.state.draft import Draft, line_of
from ..workspace.state.scene import Scene
from ..workspace.state.workspace import Workspace
from .dialogs import InputDialog, KeyDialog
from .files import may_write
from .screen import MainScreen
from .terminal import interrupts_ignored, restore_interrupts
from .user import User, in_background

_SECONDS_AFTER_TYPING = 0.25  # The text is read once the user has paused for this long.
_NO_SUCH_COMMAND = 127  # A shell exits with this status when it cannot find the command.


class Editing:
    """This class keeps the editor pane, its draft and the figure in step."""

    def __init__(self, workspace: Workspace, user: User, screen: MainScreen) -> None:
        self._workspace, self._user, self._screen, self._pane = workspace, user, screen, screen.editor
        self._draft = Draft("", "", workspace.scene.experiment.model)
        self._source = workspace.scene.source  # The draft is of this source's model.
        # Each version of the text is applied to the scene as the user left it, and replaces the version before. So a
        # parameter that vanishes for a moment keeps its axis, and one undo takes back all the changes to the figure.
        self._base: Scene = workspace.scene
        self._typed_scene: Scene | None = None
        self._applied: Model | None = None  # This is the model of the last version that had no mistake.
        self._is_recovered = False

    def open(self) -> None:
        """Show the editor on the scene's model, with any changes from before that were not saved."""
        if not self._screen.is_editing:
            scene = self._workspace.scene
            if not (self._draft.is_changed and scene.source == self._source):
                self._draft = Draft.of(scene)
            self._source, self._applied, self._is_recovered = scene.source, None, self._draft.is_changed
            self._pane.load(self._draft.text)
            self._pane.set_titles(self._draft.title)
        self._screen.app.clear_notifications()  # They would cover the remark beneath the text.
        self._screen.show_editor(True)

    def _read_pane(self) -> Draft:
        """Bring the draft up to date with what has been typed, and return it."""
        if self._screen.is_editing:
            self._draft.text = self._pane.view.text
            self._pane.set_titles(self._draft.title)
        return self._draft

    async def apply_text(self) -> None:
        """After a pause, back the text up and show its figure, or mark its mistake. Typing calls this."""
        draft = self._read_pane()
        await asyncio.sleep(_SECONDS_AFTER_TYPING)
        await in_background(draft.back_up)
        remark = "These are your unsaved changes from before. " if self._is_recovered and draft.is_changed else ""
        if draft.is_python:  # A half-typed program might do harm, so only a saved one is run, by the watcher.
            self._pane.say(f"{remark}The figure follows when you save.")
            return
        try:
            model = await in_background(partial(draft.model_of, draft.text))
            if self._screen.is_editing:
                self._show(model)
            self._pane.say(f"{remark}The figure follows as you type.")
        except InputError as error:
            self._pane.say(_in_words(error), True, line_of(error))
        except Exception as error:
            self._pane.say(explain(error)[1], True)

    def _show(self, model: Model) -> None:
        """Show the scene with another model, if it differs from the one on show."""
        workspace, self._applied = self._workspace, model
        if edits.is_same_model(model, workspace.scene.experiment.model):
            return
        is_typed = workspace.scene is self._typed_scene
        self._base = base = self._base if is_typed else workspace.scene
        is_as_before = edits.is_same_model(model, base.experiment.model)
        scene = self._typed_scene = base if is_as_before else base.edited_to(edits.with_model(base.experiment, model))
        workspace.show(scene, is_amendment=is_typed)

    def notice_changes(self) -> None:
        """Hide the editor if something else has been opened, and take in any change that was made to its file."""
        if not self._screen.is_editing:
            return
        draft, scene = self._read_pane(), self._workspace.scene
        if scene.source != self._source:
            draft.back_up()
            self._screen.show_editor(False)
        elif not draft.is_changed and (text := draft.text_on_disk()) != draft.text:
            draft.text = draft.saved_text = text
            self._pane.load(text)
        elif self._applied and not edits.is_same_model(self._applied, scene.experiment.model):  # As after an undo.
            self._pane.say("The figure now shows other equations. Type anything to see these again.", True)

    async def save(self) -> bool:
        """Write the draft to its file, or to one that the user names. Return whether it was written."""
        draft = self._read_pane()
        if draft.path and draft.text_on_disk() != draft.saved_text:
            question = f"{draft.path.name} has been changed elsewhere since you began."
            if await self._user.ask(KeyDialog("Overwrite?", question, {"y": "overwrite it", "n": "keep it"})) != "y":
                return False
        is_copy = not draft.path
        if not (path := draft.path or await self._ask_path(draft)):
            return False
        draft.save(path)
        self._applied = None  # The watcher now shows the file, which may have a new name.
        if is_copy:
            self._source = source = Source(Origin.MODEL_FILE, path.stem, path.absolute())
            scene = self._workspace.scene
            self._workspace.show(replace(scene, experiment=scene.experiment.replace(about={}), source=source))
        self._user.tell(f"Saved {path}", seconds=2)
        self._pane.set_titles(draft.title)
        return True

    async def _ask_path(self, draft: Draft) -> Path | None:
        """Ask where to save a copy, and return the path, or None if the user cancels."""

        def check(text: str) -> None:
            if not text.lower().endswith(".toml"):
                raise InputError("the name of a model file must end in .toml")
            check_writable(typed_path(text))

        offer = f"my-{draft.first_model.name.removeprefix('my-')}.toml"
        name = await self._user.ask(InputDialog("Save your model", f"In {Path.cwd()}.", offer, check))
        return typed_path(name) if name and await may_write(self._user, typed_path(name)) else None

    async def close(self) -> bool:
        """Close the editor, and return whether it was closed. If there are changes, ask whether to save them."""
        draft = self._read_pane()
        if draft.is_changed:
            answers = {"y": "save them", "n": "discard them"}
            key = await self._user.ask(KeyDialog("Save?", "The equations have changes that are not saved.", answers))
            if not key or (key == "y" and not await self.save()):
                return False
        draft.text = draft.saved_text
        draft.back_up()
        self._screen.show_editor(False)
        if not draft.is_python:
            try:
                self._show(draft.model_of(draft.text_on_disk()))
            except InputError:  # The file has a mistake, which the watcher has reported.
                self._show(draft.first_model)
        return True

    async def use_own_editor(self) -> None:
        """Save the draft, hand the terminal to the user's own editor on its file, and wait until that exits."""
        was_editing = self._screen.is_editing
        self.open()
        draft = self._read_pane()
        if (draft.path and not draft.is_changed) or await self.save():
            editor = os.environ.get("VISUAL") or os.environ.get("EDITOR") or "vi"
            with self._user.suspended(), interrupts_ignored():
                command = f"{editor} {shlex.quote(str(draft.path))}"
                status = subprocess.call(command, shell=True, preexec_fn=restore_interrupts)
            self._screen.show_editor(was_editing)
            if status == _NO_SUCH_COMMAND:
                raise InputError(f"there is no editor called {editor}; set EDITOR, or edit {draft.path} elsewhere")

    async def leave(self) -> None:
        """Quit the app, after closing the editor. While a dialog is open it quits at once, and keeps the backup."""
        if self._screen.is_editing and not self._screen.is_active:
            self._read_pane().back_up()
        elif self._screen.is_editing and not await self.close():
            return
        self._user.leave()


def _in_words(error: InputError) -> str:
    """Return a mistake in a model's text as a sentence."""
    if not error.places:  # The cause is about the whole text, as in "is not valid TOML".
        return f"The text {error.cause}" if error.cause.startswith("is ") else error.cause
    return f"Line {line}: {error.cause}" if (line := line_of(error)) else str(error)
