"""This module holds the actions that edit a model's equations beside its figure, which follows as they are typed.

A draft is the text of a model, and a scene is all that the user has chosen to see. A scene's source is what was opened.
Each source keeps its draft until that is saved or discarded, even while something else is on show.
"""

import asyncio
import os
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path

from ...engine import InputError
from ...engine.models import Model
from ...engine.storage.atomic import check_writable
from ...engine.support.folders import typed_path
from ..shared import edits
from ..shared.sources import Origin, Source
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
    """This class keeps the editor pane, the drafts and the figure in step."""

    def __init__(self, workspace: Workspace, user: User, screen: MainScreen) -> None:
        self._workspace, self._user, self._screen, self._pane = workspace, user, screen, screen.editor
        self._drafts: dict[Source, Draft] = {}
        self._source = workspace.scene.source  # The pane shows the draft of this source.
        # Each version of the text is applied to the scene as the user left it, and replaces the version before. So a
        # parameter that vanishes for a moment keeps its axis, and one undo takes back all the typing.
        self._base: Scene = workspace.scene
        self._typed_scene: Scene | None = None
        self._is_leaving = False

    @property
    def _draft(self) -> Draft:
        """This is the draft in the pane, with the text as it is now."""
        draft = self._drafts[self._source]
        draft.text = self._pane.view.text
        return draft

    def open(self) -> None:
        """Show the editor on the scene's model, with any changes that have not been saved."""
        if not self._screen.is_editing:
            scene = self._workspace.scene
            if not ((draft := self._drafts.get(scene.source)) and draft.is_changed):
                draft = self._drafts[scene.source] = Draft.of(scene)
            self._source = scene.source
            self._pane.load(draft.text)
            self._pane.set_titles(draft.title)
        self._screen.app.clear_notifications()  # They would cover the remark beneath the text.
        self._screen.show_editor(True)

    async def follow(self) -> None:
        """After a pause, show the figure of the text as it stands, or mark its mistake. Typing calls this."""
        if not self._screen.is_editing:
            return
        draft = replace(self._draft)  # Another thread reads this copy.
        self._pane.set_titles(draft.title)
        await asyncio.sleep(_SECONDS_AFTER_TYPING)
        try:
            model = await in_background(draft.model)
            if self._screen.is_editing and model:
                self._show(model)
        except InputError as error:
            line = line_of(error)
            where = f"Line {line}: " if line and error.places else "" if error.places or not line else "This "
            self._pane.say(f"{where}{error.cause}", True, line)
        else:
            self._pane.say("The figure follows when you save." if draft.function else "The figure follows as you type.")

    def _show(self, model: Model) -> None:
        """Show the scene with another model, if it differs from the one on show."""
        workspace = self._workspace
        if edits.is_same_model(model, workspace.scene.experiment.model):
            return
        is_typed = workspace.scene is self._typed_scene
        self._base = base = self._base if is_typed else workspace.scene
        is_as_before = edits.is_same_model(model, base.experiment.model)
        scene = self._typed_scene = base if is_as_before else base.edited_to(edits.with_model(base.experiment, model))
        workspace.show(scene, is_amendment=is_typed)

    def keep_up(self) -> None:
        """Hide the editor if something else has been opened, and take in any change that was made to its file."""
        if not self._screen.is_editing:
            return
        draft = self._draft
        if self._workspace.scene.source != self._source:
            self._screen.show_editor(False)
        elif not draft.is_changed and (text := draft.text_on_disk()) != draft.text:
            draft.saved_text = text
            self._pane.load(text)

    async def save(self) -> bool:
        """Write the draft to its file, or to one that the user names. Return whether it was written."""
        draft = self._draft
        if draft.path and draft.text_on_disk() != draft.saved_text:
            question = f"{draft.path.name} has been changed elsewhere since you began."
            if await self._user.ask(KeyDialog("Overwrite?", question, {"y": "overwrite it", "n": "keep it"})) != "y":
                return False
        is_copy = not draft.path
        if not (path := draft.path or await self._ask_path(draft)):
            return False
        draft.save(path)
        if is_copy:
            source = Source(Origin.MODEL_FILE, path.stem, path.absolute())
            self._drafts[source], self._source = self._drafts.pop(self._source), source
            scene = self._workspace.scene
            self._workspace.show(replace(scene, experiment=scene.experiment.replace(about={}), source=source))
        self._user.tell(f"Saved {path}", seconds=2)
        self._pane.on_text_area_changed()
        return True

    async def _ask_path(self, draft: Draft) -> Path | None:
        """Ask where to save a copy, and return the path, or None if the user cancels."""

        def check(text: str) -> None:
            if not text.lower().endswith(".toml"):
                raise InputError("the name of a model file must end in .toml")
            check_writable(typed_path(text))

        offer = f"my-{draft.saved_model.name.removeprefix('my-')}.toml"
        name = await self._user.ask(InputDialog("Save your model", f"In {Path.cwd()}.", offer, check))
        return typed_path(name) if name and await may_write(self._user, typed_path(name)) else None

    async def close(self) -> None:
        """Close the editor. If there are changes, ask whether to save or discard them."""
        draft = self._draft
        if draft.is_changed:
            answers = {"y": "save them", "n": "discard them"}
            key = await self._user.ask(KeyDialog("Save?", "The equations have changes that are not saved.", answers))
            if not key or (key == "y" and not await self.save()):
                return
        self._show(draft.saved_model)
        del self._drafts[self._source]
        self._screen.show_editor(False)

    async def use_own_editor(self) -> None:
        """Save the draft, hand the terminal to the user's own editor on its file, and wait until that exits."""
        was_editing = self._screen.is_editing
        self.open()
        draft = self._draft
        if (draft.path and not draft.is_changed) or await self.save():
            editor = os.environ.get("VISUAL") or os.environ.get("EDITOR") or "vi"
            with self._user.suspended(), interrupts_ignored():
                command = f"{editor} {shlex.quote(str(draft.path))}"
                status = subprocess.call(command, shell=True, preexec_fn=restore_interrupts)
            self._screen.show_editor(was_editing)
            if status == _NO_SUCH_COMMAND:
                raise InputError(f"there is no editor called {editor}; set EDITOR, or edit {draft.path} elsewhere")

    async def leave(self) -> None:
        """Quit the app, but ask first if any draft has changes. Ctrl+C in answer quits too."""
        drafts = [*self._drafts.values(), *([self._draft] if self._screen.is_editing else [])]
        if (changed := next((draft for draft in drafts if draft.is_changed), None)) and not self._is_leaving:
            question = f"Your changes to {changed.title.rstrip('*')} are not saved. E shows them, and Ctrl+S saves."
            self._is_leaving = True
            key = await self._user.ask(KeyDialog("Quit?", question, {"y": "quit, and lose them", "n": "stay"}))
            self._is_leaving = False
            if key != "y":
                return
        self._user.leave()
