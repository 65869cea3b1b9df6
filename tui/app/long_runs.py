"""Paper size, here or in the background, and the runs that are saved."""

import asyncio
import threading
from dataclasses import dataclass

from ...engine import Experiment, InputError
from ...engine.execution import Plan
from ...engine.experiment import Quality
from ...engine.jobs.estimate import estimate
from ...engine.storage.saved_run import SavedRun
from ..plots.draw import table_lines
from ..shared.executors import WorkerOptions, detach
from ..shared.sources import Source
from ..shared.summaries import runs_table
from ..text.formats import counted, duration
from ..workspace.state.scene import Scene
from ..workspace.state.workspace import Workspace
from ..workspace.workers.computer import Computer
from .dialogs import Choose, Decide
from .user import User, in_background

_LONG_SECONDS = 15
_HERE, _BACKGROUND = "h", "b"
_PLACES = {_HERE: "run it here", _BACKGROUND: "run it in the background, where it goes on after logout"}


@dataclass(frozen=True)
class LongRuns:
    """The actions that start or open them."""

    workspace: Workspace
    user: User
    computer: Computer
    workers: WorkerOptions  # for a run in the background

    async def toggle_size(self) -> None:
        """A long run starts only once its time has been seen."""
        scene = self.workspace.scene
        if scene.quality is Quality.PAPER:
            self.workspace.show(scene.resized(Quality.SCOUT))
            return
        place = _HERE if self.computer.known(scene.experiment) else await self._ask_where(scene.experiment)
        self.workspace.show(scene.resized(Quality.PAPER) if place == _HERE else scene)
        if place == _BACKGROUND:
            await self._detach()

    async def _ask_where(self, experiment: Experiment) -> str | None:
        """The dialog answers itself if the run turns out to be short."""
        self.computer.cancel()
        stop, runs = threading.Event(), f"{experiment.runs:,} runs"
        dialog = Decide("Paper size", f"{runs}. Estimating the time...", _PLACES)
        asking = asyncio.ensure_future(self.user.ask(dialog))
        timing = in_background(lambda: estimate(Plan(experiment), self.computer.executor, stop))
        await asyncio.wait([asking, timing], return_when=asyncio.FIRST_COMPLETED)
        stop.set()
        if not asking.done():
            seconds = 0 if timing.exception() else timing.result()  # the figure itself will tell of a failure
            if seconds is None:
                dialog.pose(f"{runs}. It is too soon to tell how long they will take.", _PLACES)
            elif seconds > _LONG_SECONDS:
                dialog.pose(f"{runs} will take about {duration(seconds)}.", _PLACES)
            else:
                dialog.action_answer(_HERE)
        return await asking

    async def offer_background(self) -> None:
        """It outlives the app, so one stray key must not start it."""
        runs = counted(self.workspace.scene.experiment.runs, "run")
        question = f"{runs} at paper size. They go on after you quit or log out."
        if await self.user.ask(Decide("Run in the background?", question, {"y": "start them", "n": "do not"})) == "y":
            await self._detach()

    async def _detach(self) -> None:
        scene = self.workspace.scene
        saved = await self.user.wait(in_background(lambda: SavedRun.create(Plan(scene.experiment), scene.name)))
        detach(saved, self.workers.words())
        self.user.tell(f"Running at paper size in the background as {saved.name}. R lists the runs.", seconds=10)

    async def browse(self) -> None:
        if not (runs := await self.user.wait(in_background(_runs_by_line))):
            raise InputError("there are no saved runs yet; B starts one in the background")
        if run := await self.user.ask(Choose("Saved runs", runs)):
            self.workspace.open(Scene(run.experiment(), Source.of_run(run), Quality.PAPER, saved=run))


def _runs_by_line() -> dict[str, SavedRun]:
    runs = SavedRun.all()
    _, *lines = table_lines(runs_table(runs))
    return dict(zip(lines, runs))
