"""This module holds the command `open`, which starts the interactive app and sees that it and its workers end.

The app starts on a scene, which is what the user has chosen to see: an experiment, where it came from, and its size.
"""

import asyncio
import gc
import os
import signal
import sys
import threading
import warnings

from ...engine import InputError
from ...engine.errors import PreyscopeWarning
from ..shared.settings import remembered
from ..terminal.look import Look
from ..text.failures import explain
from ..workspace.state.opening import scene_of_model, scene_of_target
from ..workspace.state.scene import Scene
from ..workspace.tour import is_first_start
from .checks import view_warnings
from .request import Request

_DEFAULT_PRESET = "abernethy2016/fig2"
# A signal ends the app after this long, whatever it is doing. While the terminal is still there, the app may first
# have to wait for its answer to a query, which would otherwise reach the shell.
_SECONDS_TO_LEAVE = 7.0
_SECONDS_AFTER_HANGUP = 1.0


def _first_scene(request: Request) -> tuple[Scene, list[str]]:
    """Return the scene that the app opens on, with the command line's options applied, and any warnings about it."""
    options, notes = request.experiment, list[str]()
    if options.model and not request.subject:
        scene = scene_of_model(options.model, options, request.quality)
    else:
        scene, notes = scene_of_target(request.subject or _DEFAULT_PRESET, options, request.quality)
    return scene, [*notes, *view_warnings(request, scene.shown, None)]


def open_app(request: Request) -> None:
    """Run the app until the user quits or a signal stops it, and then end the process. This never returns.

    The garbage collector is off while the app is imported and built, which shortens the start.
    """
    # The app's screen would hide printed warnings, so they are collected for the app to show.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PreyscopeWarning)
        (scene, notes), look = _first_scene(request), request.look.over(remembered())
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        raise InputError("the app needs a terminal (with ssh, add -t); `preyscope run` works without one")
    executor = request.computing.executor()
    gc.disable()
    executor.start()  # The workers start up while Textual is imported.
    # The app reduces the colours to the terminal's itself, so that a key can switch their number.
    os.environ["TEXTUAL_COLOR_SYSTEM"] = "truecolor"
    os.environ.setdefault("TEXTUAL_FPS", "200")  # A key then waits at most 5 ms for the next repaint.
    sys.setswitchinterval(0.001)  # A key must not wait long for a thread that is drawing.

    from ..app.app import Preyscope, StartOptions
    from ..app.terminal import when_hung_up

    asked_for = bool(request.subject) or any(vars(request.experiment).values())
    startup_warnings = list(dict.fromkeys([*(str(each.message) for each in caught), *notes, *scene.shown.warnings()]))
    start = StartOptions(
        look, request.computing, asked_for, bool(request.look.pixels), startup_warnings, is_first_start()
    )
    app = Preyscope(scene, executor, Look.detect(), start)
    gc.freeze()  # Collections then skip the imported objects, and are too short to notice.
    gc.enable()
    status = 0

    def leave(code: int) -> None:
        """End the process at once, since a thread may be busy compiling. Workers end as their pipes close."""
        os._exit(code)

    def interrupted(number: int) -> None:
        """Handle a signal: ask the app to exit, and start a timer that ends the process if it does not."""
        nonlocal status
        status = 128 + number
        patience = _SECONDS_AFTER_HANGUP if number == signal.SIGHUP else _SECONDS_TO_LEAVE
        threading.Timer(patience, leave, [status]).start()
        app.exit()

    async def serve() -> None:
        """Run the app with handlers for the signals that should stop it."""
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
