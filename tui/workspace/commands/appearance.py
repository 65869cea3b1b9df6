"""Changing the look by key."""

from dataclasses import replace

from ...shared.settings import Choices, remember
from ...terminal.look import Colours, Glyphs, Graphics, Look, Theme
from ..state.workspace import Workspace
from .display import after


class Appearance:
    """The user's choices, over what was detected. Each change shows, and is then remembered, which may raise."""

    def __init__(self, workspace: Workspace, detected: Look, chosen: Choices) -> None:
        self._workspace, self._detected, self._chosen = workspace, detected, chosen

    @property
    def lacks_pixels(self) -> bool:
        """Whether they were asked for, and the terminal has none."""
        return bool(self._chosen.pixels) and not self._detected.graphics

    def terminal_has(self, graphics: Graphics | None) -> None:
        self._detected = replace(self._detected, graphics=graphics)
        self._show()

    def next_glyphs(self) -> None:
        """Pixels come after braille, and keep it for the rest of the screen."""
        look = self._workspace.look
        with_pixels = replace(self._chosen, pixels=True).applied_to(self._detected)
        if look.glyphs is Glyphs.BRAILLE and with_pixels.graphics and not look.graphics:
            self._choose(Choices(look.glyphs, pixels=True))
        else:
            self._choose(Choices(after(list(Glyphs), look.glyphs), pixels=False))

    def next_colours(self) -> None:
        self._choose(Choices(colours=after(list(Colours), self._workspace.look.colours)))

    def next_theme(self) -> None:
        self._choose(Choices(theme=after(list(Theme), self._workspace.look.theme)))

    def toggle_bandwidth(self) -> None:
        self._choose(Choices(low_bandwidth=not self._workspace.look.low_bandwidth))

    def _choose(self, choices: Choices) -> None:
        self._chosen = choices.over(self._chosen)
        self._show()
        remember(choices)

    def _show(self) -> None:
        if (look := self._chosen.applied_to(self._detected)) != self._workspace.look:
            self._workspace.set_look(look)
