"""This module maps keys to actions. The footer, the help and the command palette are all made from the one list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .panes.base import PaneId

_HINT_GAP = 2  # This many spaces separate the hints in the footer.


def always() -> bool:
    """Return True. This is the condition of an action that is always available, or whose hint always stays."""
    return True


def _never() -> bool:
    """Return False. This is the default of `Action.stays`, so a hint gives way when the footer is short of room."""
    return False


@dataclass(frozen=True)
class Action:
    """An action is something that the user can do. `run` may be a coroutine function."""

    keys: str  # These are separated by spaces. An action with none is reached through the palette.
    name: str
    run: Callable[[], object]
    hint: str = ""  # The footer shows this. It is the key, a space, and a word or two.
    local: bool = False  # If this is set, the keys work only while the group's pane has the focus.
    when: Callable[[], object] = always  # The action is available only while this returns a true value.
    # While this returns a true value, the hint stays at the end of the footer, however little room there is.
    stays: Callable[[], object] = _never


@dataclass(frozen=True)
class Group:
    """A group holds the actions under one heading of the help, and names the pane that they belong to, if any."""

    title: str
    pane: PaneId | None
    actions: Sequence[Action]

    def usable(self, focus: PaneId, wanted: Callable[[Action], object]) -> list[Action]:
        """Return those `wanted` actions that are available now, while the pane `focus` has the focus."""
        return [
            each for each in self.actions if wanted(each) and (not each.local or self.pane is focus) and each.when()
        ]


@dataclass(frozen=True)
class Keymap:
    """A keymap holds all the app's actions, in groups."""

    groups: Sequence[Group]

    def action(self, key: str, focus: PaneId) -> Action | None:
        """Return the first available action that has this key, or None."""
        groups = self._reachable(focus)
        return next((x for group in groups for x in group.usable(focus, lambda each: key in each.keys.split())), None)

    def _reachable(self, focus: PaneId) -> list[Group]:
        """Return the groups whose keys work. The editor needs most keys for its text, so there only its own do."""
        return [group for group in self.groups if focus is not PaneId.EDITOR or group.pane is focus]

    def hints(self, focus: PaneId, width: int) -> list[str]:
        """Return the hints that fit in `width` columns, with the focused pane's first and those that stay last."""
        groups = sorted(self._reachable(focus), key=lambda group: group.pane is not focus)
        hinted = [action for group in groups for action in group.usable(focus, lambda each: each.hint)]
        staying = [action.hint for action in hinted if action.stays()]
        room, fitting = width - sum(len(hint) + _HINT_GAP for hint in staying), []
        for hint in (action.hint for action in hinted if not action.stays()):
            room -= len(hint) + _HINT_GAP
            if room >= 0:
                fitting.append(hint)
        return fitting + staying

    def palette(self) -> dict[str, Action]:
        """Return the available actions of every pane but the editor, each under its line in the command palette."""
        actions = (action for group in self.groups if group.pane is not PaneId.EDITOR for action in group.actions)
        return {f"{action.name:<54} {action.keys}": action for action in actions if action.when()}
