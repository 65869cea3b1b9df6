"""Every action. The keys, the footer, the help and the palette all come from this list."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from textual.content import Content

from ..plots.views import plane
from . import choices, files, long_runs, navigation
from .dialogs import Choose, Read

if TYPE_CHECKING:
    from .app import Preyscope


@dataclass(frozen=True)
class Action:
    keys: str  # separated by spaces; the first is the one shown
    name: str
    run: Callable[[Preyscope], object]
    hint: str = ""  # in the footer, key included
    pane: str = ""  # the keys work only with this pane in focus
    when: Callable[[Preyscope], object] = lambda app: True


def _is_plane(app: Preyscope) -> bool:
    return all(plane(app.scene.shown))


def _is_line(app: Preyscope) -> bool:
    x, y = plane(app.scene.shown)
    return bool(x) and not y


def _has_panels(app: Preyscope) -> bool:
    return bool(app.figure.picture) and len(app.figure.picture.figure.panels) > 1


async def _help(app: Preyscope) -> None:
    lines: list[Content] = []
    for group, actions in GROUPS.items():
        lines.append(Content.styled("\n" * bool(lines) + group, "bold"))
        lines += [Content.assemble((f"  {each.keys:<16} ", "$accent"), each.name) for each in actions]
    mouse = "\nWith a mouse: click to place the cursor, drag a box to zoom, or turn the wheel."
    await app.ask(Read("Keys", Content("\n").join([*lines, Content(mouse)])))


async def _palette(app: Preyscope) -> None:
    usable = [each for each in ACTIONS if each.when(app)]
    action = await app.ask(Choose("Commands", {f"{each.name:<54} {each.keys}": each for each in usable}))
    if action:
        app.attempt(action.run)


GROUPS: dict[str, list[Action]] = {
    "Figure": [
        Action("left h", "move the cursor left", lambda app: app.figure.move(-1, 0), "arrows cursor", "figure"),
        Action("right l", "move the cursor right", lambda app: app.figure.move(1, 0), pane="figure"),
        Action("up k", "move the cursor up", lambda app: app.figure.move(0, 1), pane="figure"),
        Action("down j", "move the cursor down", lambda app: app.figure.move(0, -1), pane="figure"),
        Action("+ =", "zoom in on the cursor", lambda app: navigation.zoom(app, 0.5), "+/- zoom"),
        Action("- _", "zoom out", lambda app: navigation.zoom(app, 2)),
        Action("H shift+left", "pan left", lambda app: navigation.pan(app, "x", -1), pane="figure"),
        Action("L shift+right", "pan right", lambda app: navigation.pan(app, "x", 1), pane="figure"),
        Action("K shift+up", "pan up", lambda app: navigation.pan(app, "y", 1), pane="figure"),
        Action("J shift+down", "pan down", lambda app: navigation.pan(app, "y", -1), pane="figure"),
        Action(
            "b backspace",
            "back to before the last zoom or pan",
            navigation.back,
            "b back",
            when=lambda app: app.scene.wider,
        ),
        Action("0", "reset the zoom", lambda app: navigation.back(app, True), when=lambda app: app.scene.wider),
        Action(
            "enter",
            "make the cursor's values the parameters",
            navigation.adopt,
            "enter adopt",
            "figure",
            lambda app: app.cell,
        ),
        Action(
            "c",
            "cut a bifurcation diagram across the cursor",
            lambda app: navigation.cut(app, 0),
            "c cut",
            when=_is_plane,
        ),
        Action(
            "C", "cut a bifurcation diagram up through the cursor", lambda app: navigation.cut(app, 1), when=_is_plane
        ),
        Action(
            "m", "show the next measured column", choices.next_page, "m measure", when=lambda app: app.scene.pages[1:]
        ),
        Action("M", "choose a column, or measure something else", choices.choose_measure, "M measures"),
        Action("n", "go to the next panel", lambda app: app.figure.next_panel(), "n panel", when=_has_panels),
        Action("f", "follow the attractor up, down, or not (hysteresis)", choices.next_follow, when=_is_line),
        Action(
            "p",
            "switch between scout and paper size",
            long_runs.toggle_size,
            "p size",
            when=lambda app: app.scene.experiment.scout,
        ),
        Action("d", "details: equations, source and notes", choices.details),
    ],
    "Parameters (with that pane in focus)": [
        Action(
            "down j",
            "choose the next parameter",
            lambda app: app.parameters.view.action_cursor_down(),
            pane="parameters",
        ),
        Action(
            "up k", "choose the parameter before", lambda app: app.parameters.view.action_cursor_up(), pane="parameters"
        ),
        Action(
            "enter",
            "type a value, LO:HI:COUNT or A,B,C (or type a digit)",
            lambda app: app.parameters.edit(),
            "enter edit",
            "parameters",
        ),
        Action(
            "right l", "nudge the parameter up", lambda app: app.parameters.nudge(1), "left/right nudge", "parameters"
        ),
        Action("left h", "nudge the parameter down", lambda app: app.parameters.nudge(-1), pane="parameters"),
        Action("L shift+right", "nudge it up finely", lambda app: app.parameters.nudge(1, True), pane="parameters"),
        Action("H shift+left", "nudge it down finely", lambda app: app.parameters.nudge(-1, True), pane="parameters"),
        Action("x", "make it the x axis", lambda app: app.parameters.make_axis("x"), "x/y axis", "parameters"),
        Action("y", "make it the y axis", lambda app: app.parameters.make_axis("y"), pane="parameters"),
        Action(
            "a",
            "make it an axis, or fix it at the cursor",
            lambda app: app.parameters.toggle_axis(),
            "a sweep/fix",
            "parameters",
        ),
        Action("delete", "give it the model's default", lambda app: app.parameters.reset(), pane="parameters"),
    ],
    "Live pane": [
        Action("space", "pause or play", lambda app: app.live.toggle_pause(), "space pause"),
        Action(".", "take a single step", lambda app: app.live.single_step(), ". step"),
        Action("]", "play faster", lambda app: app.live.change_speed(1), "[/] speed"),
        Action("[", "play slower", lambda app: app.live.change_speed(-1)),
        Action("r", "restart from t = 0", lambda app: app.live.restart("start"), "r restart"),
        Action("i", "jump to the invasion, where predators enter", lambda app: app.live.restart("entry")),
        Action("I", "jump to the recorded steps", lambda app: app.live.restart("recorded")),
        Action("v", "switch view: traces, phase, cobweb, species by time", lambda app: app.live.next_kind(), "v view"),
        Action("s", "choose the species to trace", choices.choose_species, "s species"),
    ],
    "Models and figures": [
        Action("/", "search the models and figures", lambda app: app.search(), "/ search"),
        Action("down j", "go down the list", lambda app: app.picker.view.action_cursor_down(), pane="picker"),
        Action("up k", "go up the list", lambda app: app.picker.view.action_cursor_up(), pane="picker"),
        Action("enter", "open the highlighted one", lambda app: app.picker.open(), "enter open", "picker"),
        Action("right", "jump to the next group", lambda app: app.picker.jump(1), "left/right group", "picker"),
        Action("left", "jump to the group before", lambda app: app.picker.jump(-1), pane="picker"),
        Action("S", "save this as your own preset", files.save_preset),
        Action("N", "start a new model file from a built-in", files.new_model),
        Action("E", "edit the model file", files.edit_model, "E edit", when=lambda app: app.scene.model_file),
    ],
    "Results": [
        Action("e", "export to CSV, NPZ, PNG or SVG", files.export, "e export"),
        Action("$", "show the command line for this figure", files.show_command),
        Action("B", "run this at paper size in the background", long_runs.run_detached),
        Action("R", "list the saved runs", long_runs.browse),
    ],
    "Screen": [
        Action("tab", "go to the next pane", lambda app: app.screen.focus_next(), "tab pane"),
        Action("shift+tab", "go to the pane before", lambda app: app.screen.focus_previous()),
        Action("escape", "go to the figure", lambda app: app.go_to("figure")),
        Action("P", "go to the parameters", lambda app: app.go_to("parameters")),
        Action("z", "maximise the pane, or restore it", lambda app: app.toggle_maximised(), "z maximise"),
        Action("u", "undo", lambda app: app.undo(), "u undo", when=lambda app: app.history.earlier),
        Action("U", "redo", lambda app: app.redo(), when=lambda app: app.history.undone),
        Action("g", "switch glyphs: braille, blocks, ASCII", choices.next_glyphs, "g glyphs"),
        Action("o", "switch colours: true, 256, 16, none", choices.next_colours),
        Action("t", "switch theme: dark, light", choices.toggle_theme),
        Action("w", "switch low-bandwidth mode", choices.toggle_bandwidth),
        Action(": ctrl+p", "command palette", _palette, ": commands"),
        Action("?", "help", _help, "? help"),
        Action("q ctrl+c", "quit", lambda app: app.exit(), "q quit"),
    ],
}
ACTIONS = [action for group in GROUPS.values() for action in group]
_ALWAYS_HINTED = ("tab", "e", "?", "q ctrl+c")
_OWN_GROUP = {"figure": "Figure", "parameters": "Parameters", "live": "Live", "picker": "Models"}


def for_key(app: Preyscope, key: str) -> Action | None:
    return next((x for x in ACTIONS if key in x.keys.split() and x.pane in ("", app.pane) and x.when(app)), None)


def hints(app: Preyscope, width: int) -> list[str]:
    """As many as fit: the focused pane's first."""
    groups = sorted(GROUPS.items(), key=lambda group: not group[0].startswith(_OWN_GROUP[app.pane]))
    usable = [x for _, group in groups for x in group if x.hint and x.pane in ("", app.pane) and x.when(app)]
    always = (*_ALWAYS_HINTED, "g" * (app.look.glyphs == "ascii"))  # a server's locale often undersells the terminal
    last = [each.hint for each in usable if each.keys in always]
    room, first = width - sum(len(hint) + 2 for hint in last), []
    for hint in (each.hint for each in usable if each.keys not in always):
        if (room := room - len(hint) - 2) >= 0:
            first.append(hint)
    return first + last
