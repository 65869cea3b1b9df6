"""This module holds the tour, which leads a newcomer through the real app one key at a time.

Apart from those that start and end it, the keys do what they always do, so the user may stray from the tour and come
back. A scene is all that the user has chosen to see.
"""

import contextlib
from typing import NamedTuple

from ...engine.support.folders import data_folder
from .state.opening import scene_of_target
from .state.scene import Scene
from .state.workspace import Workspace

_PRESET = "abernethy2016/fig2"
_ARROWS = "left right up down h j k l"


class Step(NamedTuple):
    """A step has a text, with its keys in square brackets, and ends when any of `keys` is pressed."""

    text: str
    keys: str
    returns_to_figure: bool = False  # If this is true, it then lasts until its dialog or the editor has closed.


_OFFER = Step(
    "New here? Press [y] for a tour of two minutes. Any other key skips it. Later, [:] and 'tour' finds it.", ""
)
STEPS = [
    Step(
        "This map shows the fate of a prey and its predator for each pair of values of c and r. "
        "Press an [arrow] key to move the cursor.",
        _ARROWS,
    ),
    Step(
        "The lines under the map say what happens at the cursor, and the small pane plays it. Press [+] to zoom.", "+ ="
    ),
    Step("The map was computed again, round the cursor. Press [b] to go back.", "b backspace"),
    Step("Now ask something else of the same model. Press [M] (a capital) for the menu of questions.", "M"),
    Step(
        "In the menu (M), the arrows explain each question. "
        "Type [cycle] to find 'How long is the cycle?', and press [Enter].",
        "enter",
        True,
    ),
    Step("The colours now answer that question. Press [c] to slice the map from left to right.", "c C"),
    Step("Above each c are all the sizes that the prey takes. Press [A] for a report on the point at the cursor.", "A"),
    Step(
        "The report says what lives here, how it fluctuates and who could invade. Press [Esc].", "escape enter q", True
    ),
    Step("To see what a change does, first keep this figure to compare with. Press [|].", "|"),
    Step("Press [P] to go to the parameters.", "P"),
    Step("The arrows [up] and [down] choose one. With r chosen, press [right] to raise it.", "left right h l enter"),
    Step("The new figure stands beside the old. Press [|] again to put the old one away.", "|"),
    Step("Press [E] to see the model's equations.", "E"),
    Step(
        "Change anything, and the figure follows. Nothing is saved unless you say so. Then press [Esc].", "escape", True
    ),
    Step("Press [e] to export the figure's numbers, or a picture of it.", "e"),
    Step("The name's ending chooses the format. [Enter] writes the file, and [Esc] does not.", "enter escape", True),
    Step("That is all. [/] finds your files and the papers' figures, and [?] lists the keys. Press [Enter].", "enter"),
]


def is_first_start() -> bool:
    """Return whether the tour has yet to be offered to this user, and note that it now has been."""
    marker = data_folder() / "tour-offered"
    with contextlib.suppress(OSError):  # If no note can be kept, it is better not to offer it at every start.
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch(exist_ok=False)
        return True
    return False


class Tour:
    """The tour knows which step the user has reached, if it is under way."""

    def __init__(self, workspace: Workspace, is_offered: bool = False) -> None:
        self._workspace = workspace
        self.step: Step | None = _OFFER if is_offered else None
        self._was_pressed = False
        self._before: Scene | None = None  # The user's own scene comes back at the end.

    @property
    def heading(self) -> str:
        """This says how far the tour has come, and how to leave it."""
        if not self.step or self.step is _OFFER:
            return "Welcome"
        return f"Tour {STEPS.index(self.step) + 1}/{len(STEPS)} (Esc on the figure ends it)"

    def start(self) -> None:
        """Open the tour's figure, and go to the first step."""
        self._before, self.step, self._was_pressed = self._before or self._workspace.scene, STEPS[0], False
        self._open(scene_of_target(_PRESET)[0])

    def end(self) -> None:
        """Stop the tour, and bring back what was on show before it."""
        if self._before:
            self._open(self._before)
        self._before = self.step = None

    def _open(self, scene: Scene) -> None:
        """Open a scene, without any figure that has been pinned."""
        if self._workspace.scene.pinned:
            self._workspace.show(self._workspace.scene.alone)
        self._workspace.open(scene)

    def handle_key(self, key: str, is_on_figure: bool) -> bool:
        """Act on a key that starts or ends the tour, and return whether it did, so that it should do nothing else."""
        if self.step is _OFFER:
            self.step = None
            if key in ("y", "Y"):
                self.start()
            return self.step is not None or key == "enter"
        if self.step and is_on_figure and (key == "escape" or (self.step is STEPS[-1] and key == "enter")):
            self.end()
            return True
        return False

    def advance_on(self, key: str) -> None:
        """Go to the next step if this key ends the present one."""
        if self.step and self.step is not STEPS[-1] and key in self.step.keys.split():
            self._was_pressed = True
            if not self.step.returns_to_figure:
                self._advance(self.step)

    def arrive_at_figure(self) -> None:
        """Go to the next step if the present one was waiting only for the figure to get the keys again."""
        if self.step and self._was_pressed:
            self._advance(self.step)

    def _advance(self, step: Step) -> None:
        self.step, self._was_pressed = STEPS[STEPS.index(step) + 1], False
