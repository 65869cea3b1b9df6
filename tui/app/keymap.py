"""Keys and what they do. The footer, the help and the palette all come from the one list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from textual.content import Content

from .panes.base import PaneId

_BY_PALETTE = "(palette)"  # The help shows this for an action that has no key.


def always() -> bool:
    return True


def _never() -> bool:
    return False


@dataclass(frozen=True)
class Action:
    """Something that the user can do. `run` may be a coroutine function."""

    keys: str  # These are separated by spaces. An action with none is reached through the palette.
    name: str
    run: Callable[[], object]
    hint: str = ""  # in the footer, key included
    local: bool = False  # the keys work only while its group's pane has the focus
    when: Callable[[], object] = always
    pinned: Callable[[], object] = _never  # its hint stays at the end of the footer, however little room there is


@dataclass(frozen=True)
class Group:
    """Actions under one heading of the help."""

    title: str
    pane: PaneId | None
    actions: Sequence[Action]

    def usable(self, focus: PaneId) -> list[Action]:
        return [each for each in self.actions if (not each.local or self.pane is focus) and each.when()]


@dataclass(frozen=True)
class Keymap:
    groups: Sequence[Group]

    def action(self, key: str, focus: PaneId) -> Action | None:
        usable = (each for group in self.groups for each in group.usable(focus))
        return next((each for each in usable if key in each.keys.split()), None)

    def hints(self, focus: PaneId, width: int) -> list[str]:
        """As many as fit: the focused pane's first."""
        groups = sorted(self.groups, key=lambda group: group.pane is not focus)
        hinted = [each for group in groups for each in group.usable(focus) if each.hint]
        last = [each.hint for each in hinted if each.pinned()]
        room, first = width - sum(len(hint) + 2 for hint in last), []
        for hint in (each.hint for each in hinted if not each.pinned()):
            room -= len(hint) + 2
            if room >= 0:
                first.append(hint)
        return first + last

    def palette(self) -> dict[str, Action]:
        actions = (each for group in self.groups for each in group.actions)
        return {f"{each.name:<54} {each.keys}": each for each in actions if each.when()}

    def help(self) -> Content:
        sections = []
        for group in self.groups:
            lines = [
                Content.assemble((f"  {each.keys or _BY_PALETTE:<16} ", "$accent"), each.name) for each in group.actions
            ]
            sections.append(Content("\n").join([Content.styled(group.title, "bold"), *lines]))
        mouse = Content("With a mouse: click to place the cursor, drag a box to zoom, or turn the wheel.")
        return Content("\n\n").join([*sections, mouse])
