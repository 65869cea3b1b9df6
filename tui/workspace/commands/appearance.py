"""This module holds the commands that change the look: the glyphs, colours, theme and low-bandwidth mode."""

from dataclasses import replace

from ...shared.settings import Choices, remember
from ...terminal.look import Colours, Glyphs, Graphics, Look, Theme
from ..state.workspace import Workspace
from .display import next_in_cycle


class Appearance:
    """The appearance lays the user's choices over the look that was detected from the terminal.

    Each change is shown first and then written to the settings file, which may raise PreyscopeError.
    """

    def __init__(self, workspace: Workspace, detected: Look, chosen: Choices) -> None:
        self._workspace, self._detected, self._chosen = workspace, detected, chosen

    @property
    def lacks_pixels(self) -> bool:
        """This is true if the user asked for pixel graphics and the terminal has none."""
        return bool(self._chosen.pixels) and not self._detected.graphics

    def set_graphics(self, graphics: Graphics | None) -> None:
        """Record which pixel graphics the terminal has reported, if any, and update the look."""
        self._detected = replace(self._detected, graphics=graphics)
        self._show()

    def next_glyphs(self) -> None:
        """Switch to the next way of drawing figures.

        Pixels come after braille if the terminal has them, and keep braille for the rest of the screen.
        """
        look = self._workspace.look
        with_pixels = replace(self._chosen, pixels=True).applied_to(self._detected)
        if look.glyphs is Glyphs.BRAILLE and with_pixels.graphics and not look.graphics:
            self._choose(Choices(look.glyphs, pixels=True))
        else:
            self._choose(Choices(next_in_cycle(list(Glyphs), look.glyphs), pixels=False))

    def next_colours(self) -> None:
        """Switch to the next number of colours: true colour, 256, 16 or none."""
        self._choose(Choices(colours=next_in_cycle(list(Colours), self._workspace.look.colours)))

    def next_theme(self) -> None:
        self._choose(Choices(theme=next_in_cycle(list(Theme), self._workspace.look.theme)))

    def toggle_bandwidth(self) -> None:
        self._choose(Choices(low_bandwidth=not self._workspace.look.low_bandwidth))

    def _choose(self, choices: Choices) -> None:
        """Add `choices` to the user's earlier ones, show the result, and save them for the next start."""
        self._chosen = choices.over(self._chosen)
        self._show()
        remember(choices)

    def _show(self) -> None:
        """Give the workspace the chosen look, if that differs from the one it has."""
        if (look := self._chosen.applied_to(self._detected)) != self._workspace.look:
            self._workspace.set_look(look)
