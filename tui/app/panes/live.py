"""The live pane: the run at the cursor, step by step."""

import contextlib
import threading
import time
from dataclasses import replace
from typing import Any

from textual.app import ComposeResult

from ....engine.compiler import Cancelled, halt_flag
from ....engine.dynamics import System, system_for
from ....engine.models import TOTALS, Role, Shape
from ...plots.canvas import Canvas
from ...plots.draw import draw
from ..painter import Frame, Painter
from ..player import Cue, Player
from .base import Pane, Screenlet

SPEEDS = (1, 2, 5, 10, 20, 50, 100, 1000, 10_000, 100_000)  # steps a second
_FRAME_SECONDS = 0.05
_HEAD_START = 0.03  # seconds for the key's own effect to reach the screen before a new run is sought
_MOST_LINES = 24


class LivePane(Pane):
    def __init__(self) -> None:
        super().__init__(id="live")
        self.view = _LiveView(self)
        self.cue: Cue | None = None
        self.player: Player | None = None
        self.paused = False
        self.speed = 20
        self.kind = "traces"
        self.species: list[str] = []
        self._painter = Painter(lambda error: self.call_later(self.preyscope.complain, error))
        self._halt: Any = None
        self._owed = 0.0  # steps due, from the clock or the step key
        self._clock = time.monotonic()
        self._lock = threading.Lock()

    def compose(self) -> ComposeResult:
        yield self.view

    def on_unmount(self) -> None:
        self._painter.close()

    @property
    def system(self) -> System:
        assert self.cue
        return system_for(Shape.at(self.cue.experiment.model, {**self.cue.experiment.values, **self.cue.cell}))

    @property
    def kinds(self) -> list[str]:
        size = self.system.size
        return ["traces", "cobweb" if size == 1 else "phase", *["species"] * (size > 2)]

    def play(self, cue: Cue) -> None:
        labels = self.system.labels if self.cue else None
        with self._lock:
            self.cue = cue
            if self._halt is not None:
                self._halt.value = True
        if labels != self.system.labels:
            self.species = _first_choice(self.system)
            self.kind = self.kind if self.kind in self.kinds else "traces"
        self.set_timer(_HEAD_START, self.update)

    def restart(self, moment: str) -> None:
        if self.cue:
            self.play(replace(self.cue, moment=moment))

    def toggle_pause(self) -> None:
        self.paused, self._clock = not self.paused, time.monotonic()
        self.update()

    def single_step(self) -> None:
        with self._lock:
            self._owed = (int(self._owed) if self.paused else 0) + 1
            self.paused = True
        self.update()

    def change_speed(self, direction: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + direction, 0), len(SPEEDS) - 1)]
        self.update()

    def next_kind(self) -> None:
        self.kind = self.kinds[(self.kinds.index(self.kind) + 1) % len(self.kinds)]
        self.update()

    def update(self) -> None:
        if self.cue:
            where = "at the cursor" if self.cue.cell else ""
            state = "paused" if self.paused else f"{self.speed:,} steps/s"
            self.name_as(f"Live {self.kind} {where}".strip() + f" · {state}")
            self._painter.submit(self._frame, urgent=not self.preyscope.low_bandwidth)

    def _frame(self) -> float:
        """On the painter's thread."""
        began, size, app = time.monotonic(), self.view.size, self.preyscope
        with self._lock:
            cue, self._halt = self.cue, halt_flag()
            self._halt.value = False
            self._owed += 0 if self.paused else min(began - self._clock, 2) * self.speed
            steps, self._owed = divmod(self._owed, 1)
            self._clock = began
        if not cue or not size.area:  # hidden: a resize wakes it
            return 0
        with contextlib.suppress(Cancelled):
            if not self.player or self.player.cue is not cue:
                if not self.player:
                    self.call_later(self.view.show, _notice("compiling the model...", size.width))
                self.player, steps = Player(cue), 0
                self._clock = time.monotonic()
            self.player.step(int(steps))
            picture = draw(self.player.figure(self.kind, self.species, size.width), size.width, size.height, app.look)
            frame = Frame.of(picture.canvas)
            self.call_later(self._show, cue, frame)
            period = max(_FRAME_SECONDS, 1 / self.speed, frame.seconds_on_a_slow_line * app.low_bandwidth)
            return max(0.01, period - (time.monotonic() - began))
        return 0

    def _show(self, cue: Cue, frame: Frame) -> None:
        """The next frame is asked for only now, so frames never pile up behind a slow terminal."""
        if cue is self.cue:
            self.view.show(frame)
            if not self.paused:
                self._painter.submit(self._frame, urgent=False)


class _LiveView(Screenlet):
    def __init__(self, pane: LivePane) -> None:
        super().__init__()
        self._pane = pane

    def on_resize(self) -> None:
        self._pane.update()

    def on_show(self) -> None:
        self._pane.update()


def _notice(text: str, width: int) -> Frame:
    canvas = Canvas.blank(width, 1)
    canvas.write(1, 0, text)
    return Frame.of(canvas)


def _first_choice(system: System) -> list[str]:
    """Few enough lines to tell apart: the ends of each lattice, or the totals of a crowd."""
    if system.size <= 4:
        return list(system.labels)
    if system.size > _MOST_LINES or system.model.extinction_is_final:
        return list(TOTALS[: 1 + bool(system.names(Role.PREDATOR))])
    return list(dict.fromkeys(label for each in system.populations for label in (each.labels[0], each.labels[-1])))


def species_groups(system: System) -> dict[str, list[str]]:
    by_role = {
        role: [x for each in system.populations if each.role == role for x in each.labels]
        for role in ("prey", "predator")
    }
    groups = {"all species": system.labels, "the prey": by_role["prey"], "the predators": by_role["predator"]}
    drawable = {name: list(labels) for name, labels in groups.items() if 0 < len(labels) <= 2 * _MOST_LINES}
    return {**drawable, "totals": list(TOTALS[: 1 + bool(by_role["predator"])])}
