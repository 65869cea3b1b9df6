"""This module holds the action that offers the menu of questions, and shows the answer to the chosen one.

While the menu is open, another thread finds which questions apply, and what the highlighted one would cost. A scene is
all that the user has chosen to see, and a page is one figure of its result.
"""

import asyncio
import copy
import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...engine import Experiment, InputError
from ...engine.execution import Plan
from ...engine.experiment import Search
from ...engine.jobs.estimate import estimate
from ..shared.captions import captions
from ..shared.questions import TOPICS
from ..text.failures import explain
from ..text.formats import counted, duration
from ..workspace.commands import view_kinds
from ..workspace.commands.answers import Answer, answer
from ..workspace.state.workspace import Workspace
from ..workspace.workers.computer import Computer
from . import choices, searches
from .menu import MenuDialog, MenuEntry
from .user import User, in_background

_SECONDS_BEFORE_TIMING = 0.4  # An entry is timed only if the highlight rests on it, since that keeps the workers busy.
_MOST_EXPLAINED_PAGES = 60


class _Menu:
    """This holds the entries of one opening of the menu, and the answers that have been found for them."""

    def __init__(self, workspace: Workspace, computer: Computer) -> None:
        self._workspace = copy.copy(workspace)  # Another thread reads this copy, which no key can change.
        self._computer = computer
        self.answers: dict[MenuEntry, Answer] = {}
        self._questions = [
            MenuEntry(topic, each.name, each.text, each.explanation)
            for topic, questions in TOPICS.items()
            for each in questions
        ]
        self.dialog = MenuDialog([*self._questions, *self._redrawings()], self._time_soon, self.prepare)
        self._timing, self._timed = threading.Event(), set[MenuEntry]()  # Setting the event stops the timing.

    def _redrawings(self) -> Iterator[MenuEntry]:
        """Yield the entries that show another page of the result, or the same page in another kind of view."""
        scene = self._workspace.scene
        for number, page in enumerate(scene.pages):
            texts = captions(scene.shown, page) if number < _MOST_EXPLAINED_PAGES else [page]
            entry = MenuEntry("What is already measured", page, texts[-1], f"{texts[0]}.")
            self.answers[entry] = Answer(scene=replace(scene, page_wanted=page))
            yield entry
        for kind, redrawn in view_kinds.view_options(scene).items():
            meaning = view_kinds.MEANINGS[kind]
            entry = MenuEntry("Other ways to draw it", kind.value, f"Draw {meaning}", f"This draws {meaning}.")
            self.answers[entry] = Answer(scene=redrawn)
            yield entry

    def prepare(self, entry: MenuEntry) -> None:
        """Find an entry's answer and the size of its computation, or else the reason why it has none."""
        if entry in self.answers or entry.refusal:
            return
        try:
            found = answer(self._workspace, entry.name)
        except Exception as error:
            entry.refusal = error.cause if isinstance(error, InputError) else explain(error)[1]
            return
        if experiment := found.search or (found.scene and found.scene.shown):
            known = not found.search and self._computer.known(experiment)
            entry.cost = "It is already computed." if known and known.share == 1 else f"It takes {_size(experiment)}."
        entry.remark, self.answers[entry] = found.remark, found

    async def prepare_all(self) -> None:
        """Prepare each question on another thread, and always the highlighted one first."""
        waiting = list(self._questions)
        while waiting:
            entry = self.dialog.highlighted if self.dialog.highlighted in waiting else waiting[0]
            assert entry
            waiting.remove(entry)
            await in_background(partial(self.prepare, entry))
            self.dialog.update(entry)

    def _time_soon(self, entry: MenuEntry) -> None:
        """Stop any timing, and time this entry if the highlight rests on it."""
        self.stop_timing()
        self._timing = stop = threading.Event()
        self.dialog.run_worker(self._time(entry, stop), exit_on_error=False)

    def stop_timing(self) -> None:
        self._timing.set()

    async def _time(self, entry: MenuEntry, stop: threading.Event) -> None:
        """Estimate from a sample of its runs how long an entry's figure would take, and add that to its cost."""
        await asyncio.sleep(_SECONDS_BEFORE_TIMING)
        if stop.is_set() or entry in self._timed or entry not in self._questions:
            return
        await in_background(partial(self.prepare, entry))
        scene = self.answers.get(entry, Answer()).scene
        if not scene or ((known := self._computer.known(scene.shown)) and known.share == 1):
            return
        seconds = await in_background(lambda: estimate(Plan(scene.shown), self._computer.executor, stop))
        if not stop.is_set():
            time = "in a time that is not known yet" if seconds is None else f"in about {duration(max(seconds, 0.1))}"
            entry.cost = f"It takes {_size(scene.shown)}, {time}."
            self._timed.add(entry)
            self.dialog.update(entry)


def _size(experiment: Experiment) -> str:
    """Return how much an experiment computes, as in "2,500 runs of 20,000 steps"."""
    steps = experiment.most_steps
    if experiment.data and experiment.measures == ("likelihood",):
        steps = experiment.data.steps
    return f"{'at least ' * bool(experiment.search)}{counted(experiment.runs, 'run')} of {counted(steps, 'step')}"


async def ask_question(workspace: Workspace, user: User, computer: Computer) -> None:
    """Offer the menu, and show the figure or carry out the search that answers the chosen question."""
    menu, executor = _Menu(workspace, computer), computer.executor
    chosen = await user.open(menu.dialog)
    menu.dialog.run_worker(menu.prepare_all(), exit_on_error=False)
    entry = await user.wait(chosen)
    menu.stop_timing()
    if not entry:
        return
    found = menu.answers[entry]
    if found.option:
        await choices.choose_option(workspace, user, found.option)
        if found.option == "data" and workspace.scene.experiment.data:
            found = answer(workspace, entry.name)
    if found.scene:
        workspace.show(found.scene)
    elif entry.name == Search.SENSITIVITY and found.search:
        await searches.show_sensitivity(workspace, user, executor, found.search)
    elif entry.name == Search.OPTIMISE:
        await searches.find_optimum(workspace, user, executor, "max")
    elif entry.name == Search.BOUNDARY:
        await searches.find_boundary(workspace, user, executor)
    elif entry.name == Search.FIT:
        await searches.find_fit(workspace, user, executor)
