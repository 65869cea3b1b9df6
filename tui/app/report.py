"""This module shows the report on the cell (the parameter values) under the cursor, a section at a time."""

import threading
from concurrent.futures import CancelledError

from textual.content import Content

from ...engine import Experiment
from ...engine.api import compute
from ...engine.execution import Executor, Plan
from ...engine.storage.table import RunTable
from ..workspace.state.workspace import Workspace
from ..workspace.workers.report import Report
from .dialogs import TextDialog
from .user import User, in_background


async def show_report(workspace: Workspace, user: User, executor: Executor) -> None:
    """Open a dialog, add each section of the report as it is computed, and copy the whole to the clipboard.

    Closing the dialog stops the work.
    """
    closed = threading.Event()

    def stop_if_closed(share: float) -> None:
        """Cancel the computation if the dialog has closed. The engine calls this as it makes progress."""
        if closed.is_set():
            raise CancelledError

    def result_of(experiment: Experiment) -> RunTable:
        """Compute one of the report's experiments on the app's workers."""
        return compute(Plan(experiment), executor, stop_if_closed)

    report = Report(workspace.scene.shown, workspace.cell, result_of)
    parts, sections = [report.heading], report.sections()
    dialog = TextDialog("Report", Content(report.heading), bare=True)
    answer = await user.open(dialog)
    answer.add_done_callback(lambda _: closed.set())
    while not closed.is_set():
        dialog.show(Content("\n".join(parts)), "computing; Esc stops")
        if not (section := await user.wait(in_background(lambda: next(sections, "")))):
            user.copy("\n".join(parts))
            dialog.show(Content("\n".join(parts)), "copied, if the terminal allows; arrows scroll, Esc closes")
            return
        parts.append(section)
