"""This module holds the actions that start long runs, in the app or in the background, and that open saved runs.

An experiment has two sizes: a quick "scout" size, and the full "paper" size, which may take hours. The scene is the
experiment on show, at one of those sizes.

A saved run is a folder that holds an experiment and its results so far, so that another process can finish it. The
`Computer` computes the figure on show, and `known` looks in its cache of results.
"""

import asyncio
import threading
from dataclasses import dataclass

from ...engine import Experiment, InputError
from ...engine.execution import Plan
from ...engine.experiment import Quality
from ...engine.jobs.estimate import estimate
from ...engine.storage.saved_run import SavedRun
from ..plots.draw import table_lines
from ..plots.figure import Table
from ..shared.executors import WorkerOptions, detach
from ..shared.sources import Source
from ..shared.summaries import runs_table
from ..text.formats import counted, duration
from ..workspace.state.scene import Scene
from ..workspace.state.workspace import Workspace
from ..workspace.workers.computer import Computer
from .dialogs import KeyDialog, ListDialog
from .user import User, in_background

_LONG_SECONDS = 15  # A run that is expected to take longer than this needs the user's consent.
_HERE = "h"
_BACKGROUND = "b"
_ANSWERS = {_HERE: "run it here", _BACKGROUND: "run it in the background, where it goes on after logout"}


@dataclass(frozen=True)
class LongRuns:
    """This class holds those actions, with the parts of the app that they need."""

    workspace: Workspace
    user: User
    computer: Computer
    workers: WorkerOptions  # A run in the background uses these options.

    async def toggle_size(self) -> None:
        """Switch between scout and paper size. Before a long run, show its estimated time and ask where to run it."""
        scene = self.workspace.scene
        if scene.quality is Quality.PAPER:
            self.workspace.show(scene.resized(Quality.SCOUT))
            return
        answer = _HERE if self.computer.known(scene.experiment) else await self._ask_where(scene.experiment)
        self.workspace.show(scene.resized(Quality.PAPER) if answer == _HERE else scene)
        if answer == _BACKGROUND:
            await self._detach()

    async def _ask_where(self, experiment: Experiment) -> str | None:
        """Return `_HERE` or `_BACKGROUND` for where to run the experiment, or None if the user cancels.

        The time is estimated while the dialog is open. If the run turns out to be short, the dialog answers itself.
        """
        self.computer.cancel()
        stop, runs = threading.Event(), f"{experiment.runs:,} runs"
        dialog = KeyDialog("Full size", f"{runs}. Estimating the time...", _ANSWERS)
        answer = asyncio.ensure_future(self.user.ask(dialog))
        estimated = in_background(lambda: estimate(Plan(experiment), self.computer.executor, stop))
        await asyncio.wait([answer, estimated], return_when=asyncio.FIRST_COMPLETED)
        stop.set()
        if not answer.done():
            # If the estimate fails, the run goes ahead, and the figure reports the error.
            seconds = 0 if estimated.exception() else estimated.result()
            if seconds is None:
                dialog.set_question(f"{runs}. It is too soon to tell how long they will take.", _ANSWERS)
            elif seconds > _LONG_SECONDS:
                dialog.set_question(f"{runs} will take about {duration(seconds)}.", _ANSWERS)
            else:
                dialog.action_answer(_HERE)
        return await answer

    async def offer_background(self) -> None:
        """Start a background run if the user confirms it. It outlives the app, so one stray key must not start it."""
        runs = counted(self.workspace.scene.experiment.runs, "run")
        question = f"{runs} at full size. They go on after you quit or log out."
        if (
            await self.user.ask(KeyDialog("Run in the background?", question, {"y": "start them", "n": "do not"}))
            == "y"
        ):
            await self._detach()

    async def _detach(self) -> None:
        """Create a saved run for the scene at paper size, and start a separate process that computes it."""
        scene = self.workspace.scene
        saved = await self.user.wait(in_background(lambda: SavedRun.create(Plan(scene.experiment), scene.name)))
        detach(saved, self.workers.words())
        self.user.tell(f"Running at full size in the background as {saved.name}. R lists the runs.", seconds=10)

    async def browse(self) -> None:
        """List the saved runs, and open the one that the user chooses."""
        if not (runs := await self.user.wait(in_background(_runs_by_line))):
            raise InputError("there are no saved runs yet; B starts one in the background")
        if run := await self.user.ask(ListDialog("Saved runs", runs)):
            self.workspace.open(Scene(run.experiment(), Source.of_run(run), Quality.PAPER, saved=run))


def _runs_by_line() -> dict[str, SavedRun]:
    """Return every saved run, keyed by its line in the table of runs. What it swept goes on a line beneath."""
    runs = SavedRun.all()
    header, rows = (table := runs_table(runs)).header, table.rows
    _, *lines = table_lines(Table(header[:-1], [row[:-1] for row in rows]))
    return {f"{line}\n  {row[-1]}": run for line, row, run in zip(lines, rows, runs)}
