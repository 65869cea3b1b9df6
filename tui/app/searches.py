"""This module holds the actions on samples and searches, which ask for a formula and show the answer in a dialog.

A search covers the ranges that are varied, or else those that are swept. Closing its dialog stops it.
"""

import math
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError

from textual.content import Content

from ...engine import Experiment, InputError, SearchResult
from ...engine.execution import Executor
from ...engine.experiment import Search
from ...engine.search import search
from ...engine.search.result import caveats_of
from ..plots.draw import table_lines
from ..plots.views import searches
from ..plots.views.samples import scatter_axes
from ..shared import edits
from ..shared.summaries import question
from ..workspace.commands import sampling
from ..workspace.state.workspace import Workspace
from . import files
from .dialogs import InputDialog, ListDialog, TextDialog
from .user import User, in_background

_SECONDS_BETWEEN_UPDATES = 0.25


async def choose_scatter(workspace: Workspace, user: User) -> None:
    """Ask what runs across a scatter plot, what runs up it, and what colours it."""
    names, chosen = sampling.plottable(workspace.scene), []
    for title in ("Across", "Up", "Colour"):
        if not (name := await user.ask(ListDialog(title, {name: name for name in names}))):
            return
        chosen.append(name)
    sampling.show_scatter(workspace, chosen[2], x=chosen[0], y=chosen[1])


async def choose_plane(workspace: Workspace, user: User) -> None:
    """Open a plane through the cursor's sample: that of the scatter plot, or else one that is asked for."""
    scene, ranges = workspace.scene, workspace.scene.shown.vary
    is_scatter = workspace.rendered and len(workspace.rendered.figure.panels) == 1
    names = [name for name in scatter_axes(scene.shown, scene.page) if name in ranges and is_scatter]
    for title in ("Across", "Up")[len(names) : len(ranges)]:
        if not (name := await user.ask(ListDialog(title, {name: name for name in ranges if name not in names}))):
            return
        names.append(name)
    sampling.open_plane(workspace, [ranges[name] for name in names], where=scene.shown.arguments()["where"])


async def find_sensitivity(workspace: Workspace, user: User, executor: Executor) -> None:
    """Ask for a formula, and show which of the ranges on show matter most to it."""
    ranges = sampling.ranges_on_show(workspace)

    def experiment_for(text: str) -> Experiment:
        return sampling.search_experiment(workspace, Search.SENSITIVITY, ranges, of=text)

    explanation = f"To what? Give a column, a formula of columns, or a test. It varies {', '.join(ranges)}."
    dialog = InputDialog("Which parameters matter", explanation, sampling.usual_formula(workspace), experiment_for)
    if text := await user.ask(dialog):
        await show_sensitivity(workspace, user, executor, experiment_for(text))


async def show_sensitivity(workspace: Workspace, user: User, executor: Executor, experiment: Experiment) -> None:
    """Show the Sobol indices that an experiment asks for, and offer the plane of the two that matter most."""

    def offer(result: SearchResult) -> str:
        return f"opens {' by '.join(searches.most_important(result)[:2])}"

    if result := await _answered(workspace, user, executor, experiment, offer):
        columns = [name for name in result.experiment.formulas["of"].names if name in result.experiment.layout.fields]
        chosen = [experiment.vary[name] for name in searches.most_important(result)[:2]]
        sampling.open_plane(workspace, chosen, page=next(iter(columns), ""))


async def find_optimum(workspace: Workspace, user: User, executor: Executor, key: str) -> None:
    """Find where a formula is greatest (`key` "max") or least ("min"), and offer to make those the parameters."""
    ranges, where = sampling.ranges_on_show(workspace), workspace.scene.shown.where
    constraint = {"where": where.text} if where else {}

    def experiment_for(text: str) -> Experiment:
        return sampling.search_experiment(workspace, Search.OPTIMISE, ranges, **{key: text}, **constraint)

    def offer(result: SearchResult) -> str:
        return "" if result["objective"][0] != result["objective"][0] else "makes these the parameters"

    explanation = f"Give a column, or a formula of columns. It varies {', '.join(ranges)}"
    explanation += f", where {where.text}." if where else "."
    title = f"Make this {'greatest' if key == 'max' else 'least'}"
    text = await user.ask(InputDialog(title, explanation, sampling.usual_formula(workspace), experiment_for))
    if text and (result := await _answered(workspace, user, executor, experiment_for(text), offer)):
        best = {name: result[name].item(0) for name in ranges}
        workspace.change(edits.at_cell(workspace.scene.experiment, workspace.cell | best))


async def find_fit(workspace: Workspace, user: User, executor: Executor) -> None:
    """Fit the ranges to the data, and offer to show the model beside them at the estimate."""
    if not workspace.scene.shown.data:
        raise InputError("there are no data to fit; press M, and choose 'Where do my data lie?'")
    experiment = sampling.search_experiment(workspace, Search.FIT, sampling.ranges_on_show(workspace))

    def offer(result: SearchResult) -> str:
        return "shows the estimate beside the data" if result["log_likelihood"][0] > -math.inf else ""

    if result := await _answered(workspace, user, executor, experiment, offer):
        workspace.change(edits.at_estimate(result.experiment))


async def find_boundary(workspace: Workspace, user: User, executor: Executor) -> None:
    """Find where a test changes along one parameter, with the others as at the cursor."""
    ranges = {name: each for name, each in sampling.ranges_on_show(workspace).items() if not each.listed}
    if not ranges:
        raise InputError("a boundary needs a range of numbers; in the parameters (P), press V on such a parameter")
    if not (varied := await user.ask(ListDialog("Along", ranges)) if len(ranges) > 1 else next(iter(ranges.values()))):
        return

    def experiment_for(text: str) -> Experiment:
        return sampling.search_experiment(workspace, Search.BOUNDARY, {varied.name: varied}, where=text)

    where = workspace.scene.shown.where
    usual = where.text if where else sampling.usual_formula(workspace, as_test=True)
    explanation = f"Give a test, such as regime == fixed. It varies {varied.name} over {varied.text}, from the cursor."
    if text := await user.ask(InputDialog("Where does this change", explanation, usual, experiment_for)):
        await _answered(workspace, user, executor, experiment_for(text), lambda result: "")


async def _answered(
    workspace: Workspace, user: User, executor: Executor, experiment: Experiment, offer: Callable[[SearchResult], str]
) -> SearchResult | None:
    """Carry out a search in a dialog, which can export it. Return its result if the user takes up the `offer`."""
    title, stopped, progress = question(experiment), threading.Event(), [0.0]

    def report(share: float) -> None:
        """Note the share done, or cancel the search if its dialog has been closed."""
        if stopped.is_set():
            raise CancelledError
        progress[0] = share

    waiting = TextDialog(title, Content("0%"))
    (await user.open(waiting)).add_done_callback(lambda _: stopped.set())
    timer = waiting.set_interval(
        _SECONDS_BETWEEN_UPDATES, lambda: waiting.show(Content(f"{progress[0]:.0%}"), "searching; Esc stops")
    )
    try:
        result = await user.wait(in_background(lambda: search(experiment, executor, report)))
    finally:
        timer.stop()
        waiting.action_answer()
    keys: Mapping[str, str] = {**({"enter": offered} if (offered := offer(result)) else {}), "e": "exports"}
    while (key := await user.ask(TextDialog(title, _in_words(result), bare=True, keys=keys))) == "e":
        await files.export_search(workspace.scene, user, result)
    return result if key else None


def _in_words(result: SearchResult) -> Content:
    """Return a search's table, with its caveats above it, where they cannot be missed, and its notes below."""
    caveats = [Content.styled(f"Warning: {caveat}", "$warning") for caveat in caveats_of(result)]
    key = [searches.BAR_KEY] if result.experiment.search is Search.SENSITIVITY else []
    ranges = ", ".join(f"{name}={each.text}" for name, each in result.experiment.vary.items())
    lines = [*table_lines(searches.search_table(result)), *key, *result.notes, f"The ranges were {ranges}."]
    return Content("\n").join([*caveats, *map(Content, lines)])
