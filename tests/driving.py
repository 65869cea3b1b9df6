"""These helpers drive the app through Textual's pilot, as a user would."""

import asyncio
import time

from preyscope.engine import Experiment
from preyscope.engine.execution import InProcess
from preyscope.tui.app.app import Preyscope, StartOptions
from preyscope.tui.shared.sources import Origin, Source
from preyscope.tui.terminal.look import Look
from preyscope.tui.workspace.state.scene import Scene

PLANE = Experiment(
    "mutant-3",
    sweep={"c": "0:10:41", "r": "0:5:26"},
    measures="regime,lyapunov",
    scout={"transient": 3000, "steps": 3000},
)


class Counting(InProcess):
    tiles = 0

    def submit(self, *arguments):
        self.tiles += 1
        return super().submit(*arguments)


class User:
    def __init__(self, pilot):
        self.pilot, self.app, self.workspace, self.main = pilot, pilot.app, pilot.app.workspace, pilot.app.main

    async def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.screen
            await asyncio.sleep(0.01)

    async def settle(self):
        workspace, live = self.workspace, self.main.live
        await self.until(lambda: workspace.is_complete)
        await self.until(lambda: self.main.figure.line.right == "100%")
        await self.until(lambda: live.playback.is_on_show or not live.view.size.area)
        await self.pilot.pause(0.1)

    async def press(self, *keys):
        await self.pilot.press(*keys)
        await self.settle()

    @property
    def screen(self):
        return "\n".join(strip.text.rstrip() for strip in self.app.screen._compositor.render_strips()) + "\n"

    def axis(self, name):
        return self.workspace.scene.shown.axis(name).text


def drive(experiment=PLANE, size=(100, 30), look=Look(), offers_tour=False):  # noqa: B008
    """Makes an async test of a `User` into a plain one. `experiment` may be a function that gives the scene."""

    def decorate(story):
        async def run():
            with Counting() as executor:
                scene = experiment() if callable(experiment) else Scene(experiment, Source(Origin.PRESET, "test"))
                app = Preyscope(scene, executor, look, StartOptions(offers_tour=offers_tour))
                app.main.live.playback.paused = True
                async with app.run_test(size=size, notifications=True) as pilot:
                    await User(pilot).settle()
                    await story(User(pilot))

        def test():
            asyncio.run(run())

        return test

    return decorate


async def command(user, words, answer):
    await user.pilot.press(":", *words, "enter")
    await user.until(lambda: len(user.app.screen_stack) > 1 and "computing" not in user.screen)
    await user.press(*answer, "enter")
