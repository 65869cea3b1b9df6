"""This module lists every action and its keys, in the groups that the help shows.

A new key is one line here.

An `Action` takes its keys, its description, the function to run, and optionally a hint for the footer. The workspace is
the app's state, and its scene is all that the user has chosen to see.

`scene.shown` is the scene's experiment at the chosen size, and `plane` gives the names of its swept x and y parameters.
A cell is one value of each swept parameter. The live pane animates the run at the cursor's cell, and the picker lists
the models and figures that can be opened.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...engine import PreyscopeError
from ...engine.execution import Executor
from ..plots.views import plane
from ..terminal.look import PIXELS, Glyphs, Look
from ..workspace.commands import comparison, display, form, navigation, sampling, view_kinds
from ..workspace.commands.appearance import Appearance
from ..workspace.playback.controls import Moment
from ..workspace.state.cursor import Side
from ..workspace.state.memory import Memory
from ..workspace.state.scene import Scene
from ..workspace.state.workspace import Workspace
from ..workspace.tour import Tour
from . import choices, files, searches
from .dialogs import ListDialog, TextDialog
from .editing import Editing
from .help import help_text
from .keymap import Action, Group, Keymap, always
from .long_runs import LongRuns
from .panes.base import PaneId
from .panes.live import LivePane
from .panes.parameters import ParametersPane
from .questions import ask_question
from .report import play_attractor, show_report
from .screen import MainScreen
from .user import User


def keymap(
    workspace: Workspace,
    user: User,
    screen: MainScreen,
    runs: LongRuns,
    appearance: Appearance,
    memory: Memory,
    editing: Editing,
    tour: Tour,
) -> Keymap:
    """Return the keymap of all the app's actions, bound to the objects that they act on.

    `user` shows dialogs and notices, `runs` starts and lists long computations, and `appearance` changes how things are
    drawn. `memory` holds the scene from the app's last start, and `editing` runs the editor of equations.
    """
    executor, general = runs.computer.executor, _help_actions(user, screen, editing, tour, lambda: keys)
    look = _look_actions(workspace, user, appearance)
    keys = Keymap(
        [
            Group(
                "Figure",
                PaneId.FIGURE,
                [*_navigation_actions(workspace), *_display_actions(workspace, user, runs, executor)],
            ),
            Group("Drawing and comparing", None, [*_comparison_actions(workspace), *_drawing_actions(workspace, user)]),
            Group("Many parameters", None, _search_actions(workspace, user, executor)),
            Group(
                "Parameters (with that pane in focus)",
                PaneId.PARAMETERS,
                _parameter_actions(workspace, screen.parameters),
            ),
            Group("Live pane", PaneId.LIVE, _live_actions(workspace, screen.live, user, executor)),
            Group("Models and figures", PaneId.PICKER, _picker_actions(workspace, user, screen, editing)),
            Group("Editor (with that pane in focus)", PaneId.EDITOR, _editor_actions(editing, screen)),
            Group("Results", None, _result_actions(workspace, user, screen, runs)),
            Group("Screen", None, [*_screen_actions(workspace, screen, memory), *look, *general]),
        ]
    )
    return keys


def _navigation_actions(workspace: Workspace) -> list[Action]:
    """Return the actions that move the cursor, and that zoom, pan or cut through the figure."""
    move = workspace.move_cursor
    zoom, pan = partial(navigation.zoom, workspace), partial(navigation.pan, workspace)
    back, cut = partial(navigation.back, workspace), partial(navigation.cut, workspace)

    def is_zoomed() -> bool:
        """Return whether there is a zoom or pan to go back from."""
        return bool(workspace.scene.earlier_zooms)

    def is_plane() -> bool:
        """Return whether the figure has a swept parameter on both axes."""
        return all(plane(workspace.scene.shown))

    return [
        Action("left h", "move the cursor left", lambda: move(-1, 0), "arrows move", local=True),
        Action("right l", "move the cursor right", lambda: move(1, 0), local=True),
        Action("up k", "move the cursor up", lambda: move(0, 1), local=True),
        Action("down j", "move the cursor down", lambda: move(0, -1), local=True),
        Action("ctrl+left <", "move it left by one cell", lambda: move(-1, 0, fine=True), local=True),
        Action("ctrl+right >", "move it right by one cell", lambda: move(1, 0, fine=True), local=True),
        Action("ctrl+up {", "move it up by one cell", lambda: move(0, 1, fine=True), local=True),
        Action("ctrl+down }", "move it down by one cell", lambda: move(0, -1, fine=True), local=True),
        Action("+ =", "zoom in on the cursor", lambda: zoom(0.5), "+/- zoom"),
        Action("- _", "zoom out", lambda: zoom(2)),
        Action("H shift+left", "pan left", lambda: pan(Side.X, -1), local=True),
        Action("L shift+right", "pan right", lambda: pan(Side.X, 1), local=True),
        Action("K shift+up", "pan up", lambda: pan(Side.Y, 1), local=True),
        Action("J shift+down", "pan down", lambda: pan(Side.Y, -1), local=True),
        Action("b backspace", "back to before the last zoom or pan", back, "b back", when=is_zoomed),
        Action("0", "reset the zoom", lambda: back(all_the_way=True), when=is_zoomed),
        Action(
            "enter",
            "show the run at the cursor, fixing the parameters there",
            lambda: navigation.adopt(workspace),
            "enter pick point",
            local=True,
            when=lambda: workspace.scene.shown.axes,
        ),
        Action("", "move the cursor to the greatest value on show", partial(navigation.to_extreme, workspace, 1)),
        Action("", "move the cursor to the least value on show", partial(navigation.to_extreme, workspace, -1)),
        Action(
            "c", "slice across the cursor: cut a bifurcation diagram", lambda: cut(Side.X), "c slice", when=is_plane
        ),
        Action("C", "slice up through the cursor: cut a diagram that way", lambda: cut(Side.Y), when=is_plane),
    ]


def _display_actions(workspace: Workspace, user: User, runs: LongRuns, executor: Executor) -> list[Action]:
    """Return the actions that choose what the figure measures and shows."""
    next_page, ask = partial(display.next_page, workspace), partial(ask_question, workspace, user, runs.computer)
    follow, details = partial(choices.next_follow, workspace, user), partial(choices.details, workspace, user)
    toggle_log, periods = partial(display.toggle_log, workspace), partial(choices.choose_periods, workspace, user)
    report, contour = partial(show_report, workspace, user, executor), partial(choices.choose_contour, workspace, user)

    def has_pages() -> bool:
        """Return whether the figure has several pages, each of which shows some of the measured columns."""
        return len(workspace.scene.pages) > 1

    def has_panels() -> bool:
        """Return whether the figure on show is made of several plots."""
        return workspace.rendered is not None and len(workspace.rendered.figure.panels) > 1

    def has_sizes() -> bool:
        """Return whether the experiment has a quick scout size as well as its full paper size."""
        return bool(workspace.scene.experiment.scout)

    def reads(option: str) -> bool:
        """Return whether the option applies to the experiment. A trait can be chosen wherever there is an invader."""
        experiment = workspace.scene.experiment
        options = {name for measure in experiment.layout.measures for name in measure.options}
        options |= {"cases", "data", *["where"] * bool(experiment.axes), *["samples"] * bool(experiment.vary)}
        return option in options or (option == "trait" and "invaders" in options)

    def toggle_start() -> None:
        """Add the starting state to the recorded orbit, or take it away."""
        experiment = workspace.scene.experiment
        workspace.change(experiment.replace(include_start=not experiment.include_start))

    def has_x_axis() -> bool:
        """Return whether the figure has a swept parameter on its x axis."""
        return bool(plane(workspace.scene.shown)[0])

    return [
        Action("M", "ask a question, or measure something else", ask, "M questions", stays=always),
        Action("A", "report on the point at the cursor (analyse it)", report, "A report"),
        Action("m", "show the next thing that was measured", next_page, "m next plot", when=has_pages),
        Action("T", "choose the periods of cycles and bifurcations", periods),
        *(
            Action(
                "", question.action, partial(choices.choose_option, workspace, user, name), when=partial(reads, name)
            )
            for name, question in choices.OPTION_QUESTIONS.items()
        ),
        Action(
            "", "include the starting state in the orbit, or not", toggle_start, when=partial(reads, "include_start")
        ),
        Action("", "draw the zero contour of invasion or of an exponent", contour, when=has_x_axis),
        Action("G", "switch to logarithmic colours or heights, or back", toggle_log, local=True),
        Action("n", "go to the next panel", workspace.next_panel, "n next panel", when=has_panels),
        Action("f", "follow the attractor up, down, or not (hysteresis)", follow, when=has_x_axis),
        Action(
            "p",
            "switch between a quick look (scout) and full (paper) size",
            runs.toggle_size,
            "p quick/full",
            when=has_sizes,
        ),
        Action("d", "details: equations, source and notes", details),
    ]


def _comparison_actions(workspace: Workspace) -> list[Action]:
    """Return the actions that pin a figure, and compare it with the present one."""
    pin, toggle_pin = partial(comparison.pin, workspace), partial(comparison.toggle_pin, workspace)
    difference, swap = partial(comparison.toggle_difference, workspace), partial(comparison.swap, workspace)
    measure_alike = partial(comparison.measure_alike, workspace)

    def is_pinned() -> bool:
        return workspace.scene.pinned is not None

    return [
        Action("|", "pin the figure to compare with, or unpin it", toggle_pin, "| pin/unpin", stays=is_pinned),
        Action(
            "D",
            "show the difference from the pinned figure, or both",
            difference,
            "D difference",
            when=is_pinned,
            stays=always,
        ),
        Action("", "pin this figure in place of the pinned one", pin, when=is_pinned),
        Action("", "swap this figure with the pinned one", swap, when=is_pinned),
        Action("", "measure the same in the pinned figure", measure_alike, when=is_pinned),
    ]


def _drawing_actions(workspace: Workspace, user: User) -> list[Action]:
    """Return the actions that draw the same result in another way, and that word and size its picture."""

    def redraw(change: Callable[..., Scene], *arguments: str) -> Callable[[], None]:
        """Return a function that applies `change` to whichever scene is on show when it is called."""
        return lambda: workspace.show(change(workspace.scene, *arguments))

    def can_set(key: str) -> Callable[[], bool]:
        return lambda: view_kinds.can_set(workspace.scene, key)

    return [
        Action("", "change the kind of view", partial(choices.choose_view, workspace, user)),
        Action(
            "", "split overlaid curves into panels, or overlay them", partial(choices.choose_split, workspace, user)
        ),
        Action("", "draw the nullclines, or not", redraw(view_kinds.toggled_nullclines), when=can_set("nullclines")),
        Action("", "join the points by lines", redraw(view_kinds.styled, "lines"), when=can_set("style")),
        Action("", "draw only the points", redraw(view_kinds.styled, "points"), when=can_set("style")),
        *(
            Action("", question.action, partial(choices.choose_text, workspace, user, key), when=can_set(key))
            for key, question in choices.TEXT_QUESTIONS.items()
        ),
    ]


def _search_actions(workspace: Workspace, user: User, executor: Executor) -> list[Action]:
    """Return the actions that show samples in another way, and that search the ranges."""
    scatter, plane_through = (
        partial(each, workspace, user) for each in (searches.choose_scatter, searches.choose_plane)
    )
    optimum = partial(searches.find_optimum, workspace, user, executor)
    return [
        Action(
            "", "choose the axes and colour of a scatter plot", scatter, when=lambda: workspace.scene.shown.is_sampled
        ),
        Action("", "open a plane through the cursor's sample", plane_through, when=lambda: workspace.scene.shown.vary),
        Action(
            "",
            "sensitivity: which parameters matter most",
            partial(searches.find_sensitivity, workspace, user, executor),
        ),
        Action("", "optimise: find where something is greatest", partial(optimum, "max")),
        Action("", "optimise: find where something is least", partial(optimum, "min")),
        Action(
            "",
            "fit: find the parameters that best explain the data",
            partial(searches.find_fit, workspace, user, executor),
        ),
        Action("", "boundary: find where a test changes", partial(searches.find_boundary, workspace, user, executor)),
    ]


def _parameter_actions(workspace: Workspace, pane: ParametersPane) -> list[Action]:
    """Return the actions of the parameters pane, which work only while it has the focus."""

    def edit(change: Callable[..., None], *arguments: object) -> Callable[[], None]:
        """Return a function that applies `change` to whichever parameter is highlighted when it is called."""
        return lambda: change(workspace, pane.parameter, *arguments)

    actions = [
        Action("down j", "choose the next parameter", pane.view.action_cursor_down),
        Action("up k", "choose the parameter before", pane.view.action_cursor_up),
        Action("enter", "type a value, a range or a formula (or type a digit)", pane.edit, "enter type"),
        Action("right l", "raise the parameter a little (nudge)", edit(form.nudge, 1), "left/right change"),
        Action("left h", "lower it a little", edit(form.nudge, -1)),
        Action("L shift+right", "raise it finely", edit(partial(form.nudge, fine=True), 1)),
        Action("H shift+left", "lower it finely", edit(partial(form.nudge, fine=True), -1)),
        Action("x", "make it the x axis", edit(form.make_axis, Side.X), "x/y axis"),
        Action("y", "make it the y axis", edit(form.make_axis, Side.Y)),
        Action("a", "make it an axis, or fix it at the cursor", edit(form.toggle_axis), "a sweep/fix"),
        Action("V", "vary it among samples, or fix it at the cursor", edit(sampling.toggle_varied), "V vary"),
        Action("G", "make its range logarithmic, or even again", edit(form.toggle_log)),
        Action("delete", "give it the model's default", edit(form.reset)),
    ]
    return [replace(action, local=True) for action in actions]


def _live_actions(workspace: Workspace, live: LivePane, user: User, executor: Executor) -> list[Action]:
    """Return the actions of the live pane, which animates the run at the cursor."""
    return [
        Action("space", "pause or play", live.toggle_pause, "space pause"),
        Action(".", "take a single step", live.single_step, ". step"),
        Action("]", "play faster", lambda: live.change_speed(1), "[/] speed"),
        Action("[", "play slower", lambda: live.change_speed(-1)),
        Action("r", "restart from t = 0", lambda: live.restart(Moment.START), "r restart"),
        Action("i", "jump to the invasion, where predators enter", lambda: live.restart(Moment.ENTRY)),
        Action("I", "jump to the recorded steps", lambda: live.restart(Moment.RECORDED)),
        Action("v", "switch view: traces, phase, nullclines, cobweb, species", live.next_view, "v view"),
        Action("G", "switch to a logarithmic scale, or back", live.toggle_log, "G log", local=True),
        Action("s", "choose the species to trace", lambda: choices.choose_species(live, user), "s species"),
        Action(
            "", "play another attractor of the cursor's cell", partial(play_attractor, workspace, user, executor, live)
        ),
    ]


def _picker_actions(workspace: Workspace, user: User, screen: MainScreen, editing: Editing) -> list[Action]:
    """Return the actions that browse the models and figures, and that make new ones."""
    picker = screen.picker

    def open_highlighted() -> None:
        """Open the picker's highlighted entry. On a heading, `take` folds or unfolds it and returns None."""
        if entry := picker.take():
            files.open_entry(workspace, user, entry)

    return [
        Action("/", "find a model, a figure or a file to open", screen.search, "/ find"),
        Action("down j", "go down the list", picker.view.action_cursor_down, local=True),
        Action("up k", "go up the list", picker.view.action_cursor_up, local=True),
        Action("enter", "open the highlighted one, or unfold it", open_highlighted, "enter open", local=True),
        Action("right l", "unfold a paper or a figure", picker.unfold, "left/right fold", local=True),
        Action("left h", "fold it, or go up to it", picker.fold, local=True),
        Action("S", "save this as your own preset", lambda: files.save_preset(workspace.scene, user, picker.reload)),
        Action("N", "start a new model file from a built-in", lambda: files.new_model(workspace, user, picker.reload)),
        Action("E", "edit the equations beside the figure", editing.open, "E equations"),
        Action("", "edit the equations in your own editor ($EDITOR)", editing.use_own_editor),
    ]


def _editor_actions(editing: Editing, screen: MainScreen) -> list[Action]:
    """Return the actions of the editor, in which every other key is for the text."""
    actions = [
        Action("ctrl+s", "save the model file", editing.save, "ctrl+s save"),
        Action("escape", "close the editor", editing.close, "esc close"),
        Action("tab", "go to the figure, and leave the editor open", lambda: screen.go_to(screen.figure), "tab figure"),
        Action("ctrl+z", "undo typing", screen.editor.view.undo, "ctrl+z undo"),
        Action("ctrl+o", "go on in your own editor ($EDITOR)", editing.use_own_editor, "ctrl+o $EDITOR"),
        Action("ctrl+c", "quit", editing.leave),
    ]
    return [replace(action, local=True) for action in actions]


def _result_actions(workspace: Workspace, user: User, screen: MainScreen, runs: LongRuns) -> list[Action]:
    """Return the actions that export results, and that start or list saved runs."""

    async def export() -> None:
        """Export the live pane's steps if that pane has the focus, and otherwise the figure."""
        if screen.pane is PaneId.LIVE and screen.live.history:
            await files.export_history(workspace.scene, user, screen.live.history)
        else:
            await files.export_figure(workspace.scene, user, screen.figure.finished)

    return [
        Action("e", "export to CSV, NPZ, PNG, SVG or PDF", export, "e export", stays=always),
        Action("$", "show the command line for this figure", lambda: files.show_command(workspace.scene, user)),
        Action("B", "run this at full size in the background", runs.offer_background),
        Action("R", "list the saved runs", runs.browse),
    ]


def _screen_actions(workspace: Workspace, screen: MainScreen, memory: Memory) -> list[Action]:
    """Return the actions that move between panes, and between earlier and later scenes."""

    def is_just_started() -> bool:
        """Return whether there is nothing to undo yet, which is when the last start's scene is worth offering."""
        return not workspace.history.earlier

    return [
        Action("tab", "go to the next pane", lambda: screen.cycle_focus(1), "tab pane", stays=always),
        Action("shift+tab", "go to the pane before", lambda: screen.cycle_focus(-1)),
        Action("escape", "go to the figure", lambda: screen.go_to(screen.figure)),
        Action("P", "go to the parameters", lambda: screen.go_to(screen.parameters)),
        Action("z", "maximise the pane, or restore it", screen.toggle_maximised, "z maximise"),
        Action(
            "W",
            "resume: bring back the figure that you last left",
            memory.restore,
            "W resume",
            when=lambda: memory.has_last,
            stays=is_just_started,
        ),
        Action("u", "undo", workspace.undo, "u undo", when=lambda: workspace.history.earlier),
        Action("U", "redo", workspace.redo, when=lambda: workspace.history.undone),
    ]


def _look_actions(workspace: Workspace, user: User, appearance: Appearance) -> list[Action]:
    """Return the actions that switch the glyphs, colours, theme and low-bandwidth mode."""

    def switch(change: Callable[[], None], describe: Callable[[Look], str]) -> Callable[[], None]:
        """Return a function that makes a change and announces the new look, or warns that it could not be saved."""

        def run() -> None:
            """Make the change, which shows at once even if writing it to the settings file then fails."""
            try:
                change()
            except PreyscopeError as error:
                user.warn(f"This will not be remembered: {error}")
            else:
                user.tell(describe(workspace.look), seconds=2)

        return run

    next_glyphs = switch(appearance.next_glyphs, lambda look: f"Glyphs: {PIXELS if look.graphics else look.glyphs}")
    next_colours = switch(appearance.next_colours, lambda look: f"Colours: {look.colours}")
    next_theme = switch(appearance.next_theme, lambda look: f"Theme: {look.theme}")
    toggle_bandwidth = switch(
        appearance.toggle_bandwidth, lambda look: f"Low-bandwidth mode is {'on' if look.low_bandwidth else 'off'}"
    )

    # A server's locale often understates what the terminal can show, so the hint for this key stays.
    def is_ascii() -> bool:
        return workspace.look.glyphs is Glyphs.ASCII

    return [
        Action("g", "switch glyphs: braille, pixels, blocks, ASCII", next_glyphs, "g symbols", stays=is_ascii),
        Action("o", "switch colours: true, 256, 16, none", next_colours),
        Action("t", "switch theme: dark, light", next_theme),
        Action("w", "switch low-bandwidth mode", toggle_bandwidth),
    ]


def _help_actions(
    user: User, screen: MainScreen, editing: Editing, tour: Tour, keys: Callable[[], Keymap]
) -> list[Action]:
    """Return the actions for the palette, the tour, the help and quitting.

    `keys` is a function because the keymap, which includes these actions, does not exist yet.
    """

    async def palette() -> None:
        """Let the user pick an action by name, and run it."""
        if action := await user.ask(ListDialog("Commands", keys().palette())):
            await user.perform(action.run)

    return [
        Action(": ctrl+p", "command palette", palette, ": commands"),
        Action("", "take the tour", tour.start),
        Action("", "end the tour", tour.end, when=lambda: tour.step),
        Action(
            "?", "help", lambda: user.ask(TextDialog("Keys", help_text(keys(), screen.pane))), "? help", stays=always
        ),
        Action("q ctrl+c", "quit", editing.leave, "q quit", stays=always),
    ]
