"""This module writes the help, which has the ten keys that matter most in a pane, and then every action."""

from textual.content import Content

from .keymap import Keymap
from .panes.base import PaneId

_BY_PALETTE = "(palette)"  # The help shows this for an action that has no key.
_PALETTE = "find any command by name, such as the tour"
FIRST_KEYS = {
    PaneId.FIGURE: {
        "left right up down": "move the cursor, and read what happens there",
        "+ -": "zoom in and out",
        "M": "ask a question, such as who survives",
        "A": "report on the point at the cursor",
        "P": "change the parameters",
        "E": "edit the equations",
        "/": "open a file, a model or a paper's figure",
        "e": "export the numbers or a picture",
        "u": "undo",
        ":": _PALETTE,
    },
    PaneId.PARAMETERS: {
        "up down": "choose a parameter",
        "left right": "lower or raise it a little",
        "enter": "type a value, or a range such as 1:4",
        "x y": "put it on the figure's x or y axis",
        "a": "sweep it, or fix it again",
        "V": "vary it together with others",
        "delete": "give it its default value",
        "u": "undo",
        "escape": "go back to the figure",
        ":": _PALETTE,
    },
    PaneId.LIVE: {
        "space": "pause or play",
        ".": "take one step",
        "[ ]": "play slower or faster",
        "r": "start again from the beginning",
        "v": "draw it in another way",
        "s": "choose the species",
        "G": "switch to a logarithmic scale",
        "e": "export these steps",
        "escape": "go back to the figure",
        ":": _PALETTE,
    },
    PaneId.PICKER: {
        "up down": "choose a file, a model or a figure",
        "enter": "open it",
        "left right": "fold or unfold a heading",
        "/": "search by typing",
        "N": "start a model of your own",
        "S": "save the figure on show in this list",
        "R": "list the long runs that were saved",
        "escape": "go back to the figure",
        "tab": "go to the next pane",
        ":": _PALETTE,
    },
}


def help_text(keymap: Keymap, focus: PaneId) -> Content:
    """Return the help for the pane that has the focus. Its own group of actions leads the full list."""
    first = [(keys.replace("left right up down", "arrows"), words) for keys, words in FIRST_KEYS[focus].items()]
    sections = [_section("The keys that matter most here", first)]
    for group in sorted(keymap.groups, key=lambda group: group.pane is not focus):
        sections.append(_section(group.title, [(action.keys or _BY_PALETTE, action.name) for action in group.actions]))
    mouse = Content("With a mouse: click to place the cursor, drag a box to zoom, or turn the wheel.")
    return Content("\n\n").join([*sections, mouse])


def _section(title: str, rows: list[tuple[str, str]]) -> Content:
    """Return a title over a line for each row, which has some keys and what they do."""
    lines = [Content.assemble((f"  {keys:<16} ", "$accent"), words) for keys, words in rows]
    return Content("\n").join([Content.styled(title, "bold"), *lines])
