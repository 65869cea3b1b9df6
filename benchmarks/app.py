"""This benchmark times the real app in a pseudo-terminal of 120x40, mostly while a sweep keeps every core busy."""

import itertools
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time

import psutil

from .terminal import PICTURES, Terminal
from .timing import heading, row, seconds

_BUSY = ["open", "--model=twin-lattice", "--sweep=c=0.025:6:1000", "--sweep=p=0.0025:0.5:1000"]
_HALF_BLOCK = "▀".encode()  # Only a heatmap has this character.
_KINDS = {"none": "characters", "sixel": "sixel", "kitty": "kitty"}
_A_PICTURE = {"none": _HALF_BLOCK, "sixel": rb"\x1bP0;1;0q", "kitty": rb"\x1b_Ga=T"}
_EDITED = (("abernethy2016/fig1c", b"x0", 3), ("mullan2016/fig1a", b"r_max", 6), ("abernethy2018/fig22", b"r_max", 8))
_RIGHT, _LEFT = "\x1b[C", "\x1b[D"
_FIGURE_ROWS = rb"\x1b\[([5-9]|1\d);36H"
_LIVE_ROWS = re.compile(rb"\x1b\[30;36H")  # This matches a move to a row in the middle of the live pane.


def _since_start(terminal: Terminal, sign: bytes) -> float:
    """Wait until the bytes `sign` have been printed, and return the seconds since the app was started."""
    if sign not in terminal.output:
        terminal.read(60, until=sign)
    return time.perf_counter() - terminal.started


def _starting(rounds: int) -> None:
    """Print the times to --help, to the first frame and to the first figure, with a cold and a warm cache."""
    for name, words in (
        ("`--help`", ["-m", "preyscope.tui", "--help"]),
        ("For comparison, importing numpy and Textual", ["-c", "import numpy, textual.app"]),
    ):
        times = [seconds(lambda words=words: subprocess.check_output([sys.executable, *words])) for _ in range(5)]
        row(name, f"{statistics.median(times):.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        times = []
        for _ in range(1 + rounds):
            with Terminal([], environment={"XDG_CACHE_HOME": cache}) as terminal:
                times.append([_since_start(terminal, sign) for sign in (b" quit", _HALF_BLOCK)])
                terminal.wait_for("100%")
    row("Cold start: first frame, first figure", "{:.2f} s, {:.2f} s".format(*times[0]))
    row("Warm start: first frame, first figure", "{:.2f} s, {:.2f} s".format(*map(statistics.median, zip(*times[1:]))))


def _percentiles(times: list[float]) -> str:
    """Return the median and the 95th percentile of times in seconds, as text in milliseconds."""
    median, high = 1000 * statistics.median(times), 1000 * statistics.quantiles(times, n=20)[-1]
    return f"median {median:.0f} ms, 95th percentile {high:.0f} ms"


def _keys_and_frames() -> None:
    """Print the frame rate, the delay from a key to the screen and the rate of output, during a long sweep."""
    for kind, name in _KINDS.items():
        with Terminal(_BUSY, pixels=kind) as terminal:
            terminal.read(60, until=_A_PICTURE[kind])
            terminal.read(3)
            if kind == "none":
                row("Live trace", f"{len(_LIVE_ROWS.findall(terminal.read(10))) / 10:.0f} frames a second")
            row(f"Key to screen, {name}", _percentiles(_cursor_delays(terminal)))
            row(f"Output, {name}", f"{len(terminal.read(10)) / 10_000:.0f} kB/s")


def _keys_while_pinned() -> None:
    """Print the delay from a key to the screen, while a pinned figure and an edited one are both being computed."""
    for kind, name in _KINDS.items():
        with Terminal(_BUSY, pixels=kind) as terminal:
            terminal.read(60, until=_A_PICTURE[kind])
            terminal.send("|P" + "\x1b[B" * 8 + "H")  # This nudges r_max.
            terminal.read(60, until=b"now: ")
            terminal.send("\x1b")
            terminal.read(3)
            row(f"Key to screen with a figure pinned, {name}", _percentiles(_cursor_delays(terminal)))


def _cursor_delays(terminal: Terminal) -> list[float]:
    """Move the cursor to and fro, and return the seconds from each key to the readout of its new position."""
    times = []
    for key in ([_RIGHT] * 10 + [_LEFT] * 10) * 10:
        sent = terminal.send(key)
        terminal.read(5, until=b"c=")
        times.append(time.perf_counter() - sent)
        terminal.read(0.087)
    return times


def _slow_line() -> None:
    """Print the rate of output in low-bandwidth mode, as a figure that is hard to compress fills in."""
    for kind, name in _KINDS.items():
        words = ["open", "abernethy2016/fig2", "--low-bandwidth", *(["--glyphs=pixels"] if kind != "none" else [])]
        with Terminal(words, pixels=kind) as terminal:
            terminal.read(60, until=_A_PICTURE[kind])
            rates = [len(terminal.read(3)) / 3000 for _ in range(7)]
            row(
                f"Low-bandwidth mode, {name}: mean, busiest 3 s", f"{statistics.mean(rates):.0f}, {max(rates):.0f} kB/s"
            )


def _cursor_bytes() -> None:
    """Print the bytes of images that are sent for one move of the cursor, and for a whole picture."""
    for kind in ("sixel", "kitty"):
        with Terminal(
            ["open", "abernethy2016/fig2", "--quality=paper", "--steps=300", "--transient=300"], pixels=kind
        ) as terminal:
            terminal.wait_for("100%")
            terminal.read(2)
            moves = []
            for key in [_RIGHT] * 20:
                terminal.send(key)
                moves.append(sum(map(len, PICTURES.findall(terminal.read(0.15)))))
            terminal.send("\x1b[I")  # This says that the window has the focus again, so everything is sent again.
            whole = sum(map(len, PICTURES.findall(terminal.read(2))))
            row(
                f"Pixels sent for a move of the cursor, and for a picture, {kind}",
                f"{statistics.mean(moves) / 1000:.1f}, {whole / 1000:.0f} kB",
            )


def _edits() -> None:
    """Print the delay from an edit of a parameter to the first coarse picture of the new sweep.

    Each edit nudges the parameter to a new value while the last sweep is still going. No picture of the old values is
    drawn once the form shows the new one, so the next picture is new.
    """
    for (preset, name, downs), kind in itertools.product(_EDITED, _KINDS):
        with Terminal(["open", preset], pixels=kind) as terminal:
            terminal.wait_for("100%")
            terminal.send("P" + "\x1b[B" * downs + "H")
            terminal.read(1)
            times = []
            for _ in range(60):
                sent = terminal.send("H")
                terminal.read(5, until=name + rb" +<?\d.*" + (_FIGURE_ROWS if kind == "none" else _A_PICTURE[kind]))
                times.append(time.perf_counter() - sent)
                terminal.read(0.4)
            row(f"Edit to a coarse picture, `{preset}`, {_KINDS[kind]}", _percentiles(times))


def _typing() -> None:
    """Print how long the app takes to check the last digit of an axis of a thousand sizes, as it is typed."""
    with Terminal(["open", "abernethy2018/fig22"]) as terminal:
        terminal.wait_for("100%")
        terminal.send(" P" + "\x1b[B" * 6 + "1:1000:100")
        terminal.wait_for("does not give whole")
        times = []
        for _ in range(30):
            sent = terminal.send("0")
            terminal.read(60, until=b"a whole number from")
            times.append(time.perf_counter() - sent)
            terminal.read(0.1)
            terminal.send("\x7f")
            terminal.read(60, until=b"does not give")
            terminal.read(0.1)
        row("Keystroke to its check, typing `prey=1:1000:1000`", _percentiles(times))


def _resting(minutes: float) -> None:
    """Print the output and processor use of a paused app, and then its memory over `minutes` of live trace."""
    with Terminal(["open", "mullan2016/fig1a"]) as terminal:
        terminal.read(60, until=b"100%")
        terminal.read(15)  # This lets any refining of the figure end.
        app = psutil.Process(terminal.process.pid)
        terminal.send(" ")
        terminal.read(2)
        family = [app, *app.children()]
        before = sum(sum(each.cpu_times()[:2]) for each in family)
        output = terminal.read(10)
        row(
            "Paused and idle",
            f"{len(output)} bytes, {(sum(sum(x.cpu_times()[:2]) for x in family) - before) / 10:.1%} CPU",
        )
        terminal.send(" ")
        sizes = []
        for _ in range(round(minutes * 6)):
            terminal.read(10)
            terminal.output.clear()
            sizes.append(app.memory_info().rss / 1e6)
        marks = ", ".join(f"{sizes[round(share * (len(sizes) - 1))]:.0f}" for share in (0, 0.1, 0.5, 1))
        row(f"Memory over {minutes:g} min of live trace (start, 10%, 50%, end)", f"{marks} MB")


def _hanging_up() -> None:
    """Print how long the app and its workers take to end after the terminal hangs up."""
    with Terminal(_BUSY) as terminal:
        terminal.read(60, until=_HALF_BLOCK)
        workers = psutil.Process(terminal.process.pid).children()
        began = time.perf_counter()
        terminal.hang_up()
        terminal.process.wait()
        while any(each.is_running() and each.status() != "zombie" for each in workers):
            time.sleep(0.005)
        row("Hangup to the end of the app and its workers", f"{time.perf_counter() - began:.2f} s")


def main(rounds: int, only: str) -> None:
    """Print the table of the app's timings, for the parts that have `only` in their name."""
    heading("The app", "What", "Measured")
    parts = {
        "start": lambda: _starting(rounds),
        "keys": _keys_and_frames,
        "pinned": _keys_while_pinned,
        "slow": _slow_line,
        "cursor": _cursor_bytes,
        "edits": _edits,
        "typing": _typing,
        "hangup": _hanging_up,
        "rest": lambda: _resting(float(os.environ.get("MINUTES", 10))),
    }
    # A temporary folder keeps the user's settings from being used or changed.
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_DATA_HOME"] = folder
        for name, part in parts.items():
            if only in name:
                part()
