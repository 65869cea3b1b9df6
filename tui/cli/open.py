"""Starts the app, and sees that it and its workers end."""

import asyncio
import gc
import os
import signal
import sys
import threading
import warnings
from dataclasses import replace

from ...engine import InputError
from ...engine.errors import PreyscopeWarning
from ...engine.models import BUILT_IN, model_files
from ..shared import edits
from ..shared.model_names import named_model
from ..shared.settings import remembered
from ..shared.sources import Source, find_target
from ..terminal.look import Look
from ..text.failures import explain
from ..workspace.state.scene import Scene
from .request import Request

_FIRST_PRESET = "abernethy2016/fig2"
# A signal ends the app after this long, whatever it is doing. While the terminal is still there, the app may first
# have to wait for its answer to a query, which would otherwise reach the shell.
_SECONDS_TO_LEAVE, _SECONDS_AFTER_HANGUP = 7.0, 1.0


def _scene(request: Request) -> Scene:
    options, given = request.experiment, request.subject
    model = options.model
    if not model and given in {*BUILT_IN, *model_files()}:
        model = given
    if model and given in (None, model):
        base = None if options.sweep else edits.first_look(named_model(model))
        return Scene(replace(options, model=model).applied_to(base), Source.of_model(model), request.quality)
    target = find_target(given or _FIRST_PRESET)
    experiment = options.applied_to(target.experiment)
    same = experiment == target.experiment
    return Scene(experiment, target.source, request.quality, saved=target.saved if same else None, edited=not same)


def open_app(request: Request) -> None:
    scene = _scene(request)
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        raise InputError("the app needs a terminal (with ssh, add -t); `preyscope run` works without one")
    executor = request.computing.executor()
    gc.disable()
    executor.start()  # the workers start up while Textual is imported
    os.environ["TEXTUAL_COLOR_SYSTEM"] = "truecolor"  # the app fits the colours itself, so that a key can switch them
    os.environ.setdefault("TEXTUAL_FPS", "200")  # a key then waits at most 5 ms for the next repaint
    sys.setswitchinterval(0.001)  # a key must not wait long for a thread that is drawing

    from ..app.app import Preyscope, Start
    from ..app.terminal import when_hung_up

    with warnings.catch_warnings(record=True) as caught:  # the app's screen would hide them
        warnings.simplefilter("always", PreyscopeWarning)
        look = request.look.over(remembered())
    asked_for = bool(request.subject) or any(vars(request.experiment).values())
    to_show = [*(str(x.message) for x in caught), *scene.shown.warnings()]
    start = Start(look, request.computing, asked_for, bool(request.look.pixels), to_show)
    app = Preyscope(scene, executor, Look.detect(), start)
    gc.freeze()  # collections then pass over the imports, and are too short to notice
    gc.enable()
    status = 0

    def leave(code: int) -> None:
        """At once: a thread may be deep in LLVM. Workers end as their pipes close."""
        os._exit(code)

    def interrupted(number: int) -> None:
        nonlocal status
        status = 128 + number
        patience = _SECONDS_AFTER_HANGUP if number == signal.SIGHUP else _SECONDS_TO_LEAVE
        threading.Timer(patience, leave, [status]).start()
        app.exit()

    async def serve() -> None:
        for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, interrupted, number)
        await app.run_async()

    when_hung_up(lambda: leave(128 + signal.SIGHUP))
    asyncio.run(serve())
    executor.shutdown()
    if app.failure:
        status, message = explain(app.failure)
        print(f"preyscope: {message}", file=sys.stderr, flush=True)
    leave(status)
