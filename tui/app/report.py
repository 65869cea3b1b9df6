"""This module shows the report on the cell (the parameter values) under the cursor, a section at a time."""

import textwrap
import threading
from concurrent.futures import CancelledError

from textual.content import Content

from ...engine import Experiment, InputError
from ...engine.api import compute
from ...engine.execution import Executor, Plan
from ...engine.storage.table import RunTable
from ..workspace.playback.controls import Moment, PlaybackTarget
from ..workspace.state.workspace import Workspace
from ..workspace.workers.report import Report
from .dialogs import ListDialog, TextDialog
from .panes.live import LivePane
from .user import User, in_background

_SCROLLBAR = 1
_LONGEST_LINE = 110


def _report_on_cursor(workspace: Workspace, executor: Executor) -> tuple[Report, threading.Event]:
    """Return the report on the cursor's cell, and an event that stops its computing when it is set."""
    stopped = threading.Event()

    def stop_if_asked(share: float) -> None:
        """Cancel the computation if the event is set. The engine calls this as it makes progress."""
        if stopped.is_set():
            raise CancelledError

    def result_of(experiment: Experiment) -> RunTable:
        """Compute one of the report's experiments on the app's workers."""
        return compute(Plan(experiment), executor, stop_if_asked)

    return Report(workspace.scene.shown, workspace.cell, result_of), stopped


async def play_attractor(workspace: Workspace, user: User, executor: Executor, live: LivePane) -> None:
    """Find the attractors of the cursor's cell, offer them, and play the chosen one in the live pane."""
    report, closed = _report_on_cursor(workspace, executor)
    waiting = TextDialog("Attractors", Content(report.heading), bare=True)
    answer = await user.open(waiting)
    answer.add_done_callback(lambda _: closed.set())
    waiting.show(Content(report.heading), "computing; Esc stops")
    try:
        found, _ = await user.wait(in_background(report.attractors))
        was_stopped = closed.is_set()
    finally:
        waiting.action_answer()
    if was_stopped:
        return
    options = {f"{number}: {each.text}": each.start for number, each in enumerate(found, 1) if each.start}
    if not options:
        raise InputError(f"no start reached an attractor ({', '.join(each.text for each in found)})")
    if start := await user.ask(ListDialog("Play an attractor", options)):
        live.play(PlaybackTarget(report.experiment, report.cell, Moment.RECORDED, start))


async def show_report(workspace: Workspace, user: User, executor: Executor) -> None:
    """Open a dialog, add each section of the report as it is computed, and copy the whole to the clipboard.

    Closing the dialog stops the work.
    """
    report, closed = _report_on_cursor(workspace, executor)
    parts, sections = [report.heading], report.sections()
    dialog = TextDialog("Report", Content(report.heading), bare=True)
    answer = await user.open(dialog)
    answer.add_done_callback(lambda _: closed.set())
    while not closed.is_set():
        dialog.show(_laid_out(parts, user.width), "computing; Esc stops")
        if not (section := await user.wait(in_background(lambda: next(sections, "")))):
            user.copy("\n\n".join(parts))
            dialog.show(_laid_out(parts, user.width), "copied, if the terminal allows; arrows scroll, Esc closes")
            return
        parts.append(section)


def _laid_out(sections: list[str], width: int) -> Content:
    """Return the sections with bold titles and space between them. A long line goes on under its own start."""
    blocks = []
    for title, *lines in (section.split("\n") for section in sections):
        room = min(width - _SCROLLBAR, _LONGEST_LINE)
        indents = [" " * (len(line) - len(line.lstrip()) + 2) for line in lines]
        body = [
            textwrap.fill(x, room, subsequent_indent=each, break_on_hyphens=False) for x, each in zip(lines, indents)
        ]
        blocks.append(Content("\n").join([Content.styled(title, "bold $accent"), *map(Content, body)]))
    return Content("\n\n").join(blocks)
