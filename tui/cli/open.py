"""Starts the app, and sees that it and its workers end."""

import asyncio
import gc
import os
import signal
import sys
import threading
from argparse import Namespace

from ...engine import InputError
from ...engine.folders import typed_path
from ...engine.models import BUILT_IN, find_model, model_files
from .. import edits
from ..app.scene import Scene
from ..executors import executor_for, worker_options
from ..failures import explain
from ..look import Look
from .targets import find_target, look_of, with_options

_FIRST_SIGHT = "abernethy2016/fig1c"
_SECONDS_TO_LEAVE = 1.0


def _scene(arguments: Namespace) -> Scene:
    model = arguments.model or (arguments.target if arguments.target in {*BUILT_IN, *model_files()} else None)
    if model and arguments.target in (None, model):
        name = find_model(model).name
        path = None if name in BUILT_IN and model in BUILT_IN else model_files().get(model, typed_path(model))
        base = None if arguments.sweep else edits.first_look(find_model(model))
        arguments.model = model
        return Scene(
            with_options(base, arguments), name, arguments.quality, model_file=path if path and path.is_file() else None
        )
    target = find_target(arguments.target or _FIRST_SIGHT)
    experiment = with_options(target.experiment, arguments)
    same = experiment == target.experiment
    return Scene(experiment, target.name, arguments.quality, saved=target.saved if same else None, edited=not same)


def open_app(arguments: Namespace) -> None:
    scene = _scene(arguments)
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        raise InputError("the app needs a terminal (with ssh, add -t); `preyscope run` works without one")
    executor = executor_for(arguments)
    gc.disable()
    executor.start()  # they start up while Textual is imported
    look = look_of(arguments, Look.detect())
    os.environ["TEXTUAL_COLOR_SYSTEM"] = "truecolor"  # the app fits the colours itself, so that a key can switch them
    os.environ.setdefault("TEXTUAL_FPS", "200")  # a key then waits at most 5 ms for the next repaint
    sys.setswitchinterval(0.001)  # a key must not wait long for a thread that is drawing

    from ..app.app import Preyscope
    from ..app.terminal import when_hung_up

    app = Preyscope(scene, executor, look, arguments.low_bandwidth, worker_options(arguments))
    gc.freeze()  # collections then pass over the imports, and are too short to notice
    gc.enable()
    status = 0

    def leave(code: int) -> None:
        """At once: a thread may be deep in LLVM. Workers end as their pipes close."""
        os._exit(code)

    def interrupted(number: int) -> None:
        nonlocal status
        status = 128 + number
        threading.Timer(_SECONDS_TO_LEAVE, leave, [status]).start()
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
