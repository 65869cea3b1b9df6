"""Showing the report on the cursor's cell, a section at a time."""

import threading
from concurrent.futures import CancelledError

from textual.content import Content

from ...engine import Experiment
from ...engine.api import compute
from ...engine.execution import Executor, Plan
from ...engine.storage.table import RunTable
from ..workspace.state.workspace import Workspace
from ..workspace.workers.report import Report
from .dialogs import Read
from .user import User, in_background


async def show_report(workspace: Workspace, user: User, executor: Executor) -> None:
    """Closing it stops the work."""
    closed = threading.Event()

    def heed_closing(share: float) -> None:
        if closed.is_set():
            raise CancelledError

    def computed(experiment: Experiment) -> RunTable:
        return compute(Plan(experiment), executor, heed_closing)

    report = Report(workspace.scene.shown, workspace.cell, computed)
    parts, sections = [report.heading], report.sections()
    dialog = Read("Report", Content(report.heading), bare=True)
    answer = await user.open(dialog)
    answer.add_done_callback(lambda _: closed.set())
    while not closed.is_set():
        dialog.show(Content("\n".join(parts)), "computing; Esc stops")
        if not (section := await user.wait(in_background(lambda: next(sections, "")))):
            user.copy("\n".join(parts))
            dialog.show(Content("\n".join(parts)), "copied, if the terminal allows; arrows scroll, Esc closes")
            return
        parts.append(section)
