"""The real app in a pseudo-terminal."""

import os
import re
import select
import shlex
import signal
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from helpers import LOGISTIC, wait_for
from preyscope.tui.app.terminal import when_hung_up
from preyscope.tui.terminal.look import Colours, Glyphs, Look, Theme

from benchmarks.terminal import Terminal

pytestmark = pytest.mark.slow

BUSY = ["open", "--model=henon", "--sweep=a=1.39:1.4:500", "--steps=1e11", "--measure=lyapunov", "--workers=2"]


def gone(processes):
    return all(not each.is_running() or each.status() == "zombie" for each in processes)


@pytest.mark.parametrize("how", ["quit", "hangup", "dead terminal"])
def test_the_app_and_its_workers_end_in_mid_sweep(how):
    ignoring = ["sh", "-c", 'trap "" HUP; exec "$@"', "sh"] if how == "dead terminal" else []
    with Terminal(BUSY, prefix=ignoring, controlling=how != "dead terminal") as terminal:
        terminal.wait_for("q quit")
        app = psutil.Process(terminal.process.pid)
        family = [app, *wait_for(app.children)]
        if how == "quit":
            terminal.send("q")
            wait_for(lambda: terminal.read(0.05) is not None and gone(family), 10)
            assert terminal.process.wait() == 0 and b"\x1b[?1049l" in terminal.output and terminal.echoes
        elif how == "hangup":
            os.kill(app.pid, signal.SIGHUP)
        else:
            terminal.hang_up()
        wait_for(lambda: gone(family), 10)


def test_keys_that_arrive_in_a_burst_keep_their_order():
    with Terminal(["open", "mullan2016/fig1a"]) as terminal:
        terminal.wait_for("fig1b")
        terminal.send("Pjj2.75\r")
        terminal.wait_for("alpha     <2.75>")
        terminal.send("Mlyapunov\r")
        terminal.wait_for("lyapunov=")
        terminal.send("/henon\r")
        terminal.wait_for("henon · x")


def test_the_users_own_editor_opens_the_model_file_and_the_figure_follows():
    Path("m.toml").write_text(LOGISTIC)
    with Terminal(["open", "--model=m.toml"], environment={"VISUAL": "sed -i s/0.3/0.125/"}) as terminal:
        terminal.wait_for("100%")
        terminal.send(":your own editor\r")
        terminal.wait_for("x0        0.125")


def test_the_tour_is_offered_once():
    for is_offered in (True, False):
        with Terminal(["open", "henon"]) as terminal:
            terminal.wait_for("100%")
            assert ("New here?" in terminal.screen) == is_offered


def test_ctrl_c_in_the_editor_ends_only_the_editor():
    Path("m.toml").write_text(LOGISTIC)
    # One process both speaks and waits, as a shell can lose an interrupt between two commands.
    editor = shlex.join([sys.executable, "-c", "import time; print('editing', flush=True); time.sleep(100)"])
    with Terminal(["open", "--model=m.toml"], environment={"VISUAL": editor}) as terminal:
        terminal.wait_for("100%")
        terminal.send("E\x0f")
        terminal.read(60, until=b"editing")
        terminal.send("\x03")
        terminal.read(60, until=b"esc.*close")
        terminal.send("\t?")
        terminal.wait_for("move the cursor left")


def test_a_terminal_that_cannot_be_polled_has_not_hung_up(monkeypatch):
    polls, hung_up = [], threading.Event()
    poller = SimpleNamespace(register=lambda *how: None, poll=lambda: polls.append(1) or [(0, select.POLLNVAL)])
    monkeypatch.setattr(select, "poll", lambda: poller)
    master, slave = os.openpty()
    when_hung_up(hung_up.set, slave)
    wait_for(lambda: len(polls) > 1 or hung_up.is_set())
    assert not hung_up.is_set()
    os.close(master)
    assert hung_up.wait(30)


@pytest.mark.parametrize(
    ("environment", "glyphs"),
    [({"LC_CTYPE": "C.UTF-8", "PYTHONUTF8": "1"}, "braille"), ({"LC_CTYPE": "UTF-8"}, "braille"), ({}, "ascii"),
     ({"LANG": "C", "PYTHONUTF8": "1"}, "ascii")],
)  # fmt: skip
def test_the_locale_is_the_users_and_not_the_one_that_python_sets(environment, glyphs):
    script = "from preyscope.tui.terminal.look import Look; print(Look.detect().glyphs)"
    assert subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).strip() == glyphs


def test_in_the_c_locale_with_no_colour_every_byte_is_plain():
    with Terminal(["open", "mullan2016/fig1a"], (80, 24), {"LANG": "C", "NO_COLOR": "1"}) as terminal:
        terminal.wait_for("100%")
        terminal.wait_for("# both")
        for keys, sign in (("?", "Keys"), ("q", "cursor"), ("w", "bandwidth"), ("M", "Who survives")):
            terminal.send(keys)
            terminal.wait_for(sign)
            terminal.read(0.3)
        assert terminal.output.isascii()
        codes = {code for sequence in re.findall(rb"\x1b\[([\d;]*)m", terminal.output) for code in sequence.split(b";")}
        assert codes <= {b"", b"0", b"1", b"4", b"7"}


@pytest.mark.parametrize(
    ("environment", "look"),
    [
        (
            {"LANG": "en_GB.UTF-8", "TERM": "xterm-256color", "COLORTERM": "truecolor"},
            Look(Glyphs.BRAILLE, Colours.TRUE),
        ),
        (
            {"LANG": "en_GB.utf8", "TERM": "screen", "COLORTERM": "truecolor", "STY": "1"},
            Look(Glyphs.BRAILLE, Colours.EIGHT_BIT),
        ),
        ({"LANG": "en_GB.UTF-8", "LC_ALL": "C", "TERM": "xterm"}, Look(Glyphs.ASCII, Colours.SIXTEEN)),
        ({"LANG": "C.UTF-8", "TERM": "linux", "NO_COLOR": "1"}, Look(Glyphs.BLOCKS, Colours.NONE)),
        ({"TERM": "tmux-256color", "COLORFGBG": "0;15"}, Look(Glyphs.ASCII, Colours.EIGHT_BIT, Theme.LIGHT)),
    ],
)
def test_detection(environment, look):
    assert Look.detect(environment) == look
