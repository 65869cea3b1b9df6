"""Paper size, here or in the background, and the runs that are saved."""

from __future__ import annotations

import asyncio
from dataclasses import replace
from typing import TYPE_CHECKING

from ...engine import InputError
from ...engine.plan import Plan
from ...engine.storage.saved_run import SavedRun
from ..cli.listings import runs_table
from ..executors import detach, estimate, sample
from ..plots.draw import table_lines
from ..wording import duration
from .dialogs import Choose, Decide
from .scene import Scene

if TYPE_CHECKING:
    from .app import Preyscope

_LONG_SECONDS = 15


async def toggle_size(app: Preyscope) -> None:
    """A long run starts only once its time has been seen."""
    scene = app.scene
    if scene.quality == "paper" or app.computer.known(scene.experiment):
        app.show(replace(scene, quality="scout" if scene.quality == "paper" else "paper", saved=None))
        return
    app.computer.cancel()
    sweep = sample(Plan(scene.experiment), app.computer.executor)
    answers = {"h": "run it here", "b": "run it in the background, where it goes on after logout"}
    runs = f"{scene.experiment.runs:,} runs"
    dialog = Decide("Paper size", f"{runs}. Estimating the time...", answers)
    asking, timing = (
        asyncio.ensure_future(app.ask(dialog)),
        asyncio.ensure_future(app.in_background(lambda: estimate(sweep))),
    )
    await asyncio.wait([asking, timing], return_when=asyncio.FIRST_COMPLETED)
    sweep.cancel()
    if not asking.done():
        seconds = None if timing.exception() else timing.result()
        if seconds is not None and seconds > _LONG_SECONDS:
            dialog.pose(f"{runs} will take about {duration(seconds)}.", answers)
        else:
            dialog.dismiss("h")
    if (answer := await asking) == "b":
        run_detached(app)
    app.show(replace(scene, quality="paper", saved=None) if answer == "h" else scene)


def run_detached(app: Preyscope) -> None:
    saved = SavedRun.create(Plan(app.scene.experiment), app.scene.name)
    detach(saved, app.worker_options)
    app.tell(f"Running at paper size in the background as {saved.name}. R lists the runs.", seconds=10)


async def browse(app: Preyscope) -> None:
    runs = await app.in_background(SavedRun.all)
    if not runs:
        raise InputError("there are no saved runs yet; B starts one in the background")
    lines = await app.in_background(lambda: table_lines(runs_table(runs)))
    run = await app.ask(Choose("Saved runs", dict(zip(lines[1:], runs))))
    if run:
        app.open(Scene(run.experiment(), run.name, "paper", saved=run))
