"""A terminal's answer must never reach the shell, however late it comes and however the program ends."""

import errno
import fcntl
import os
import sys
import time
import tty

import pytest
from preyscope.tui.terminal import late_answers
from preyscope.tui.terminal.queries import Answers
from preyscope.tui.terminal.sequences import Sequences

from benchmarks.terminal import Terminal

pytestmark = pytest.mark.slow

QUICK = ["--model=mutant-1", "--sweep=c=0:1:3", "--sweep=r=1:2:3", "--transient=10", "--steps=10", "--workers=1"]
ENDLESS = ["--model=henon", "--steps=1e11", "--measure=lyapunov", "--workers=1", "--no-save"]
ANSWER = "\x1bP>|XTerm(379)\x1b\\\x1b[6;20;10t\x1b[?1;3;0S\x1b[?63;1;2;4c"
ASKED = rb"\x1b\[c"
# This stands for the shell. It runs the program, and then reports all that it reads before a full stop.
SHELL = """
import os, signal, subprocess, sys, termios, tty
signal.signal(signal.SIGINT, lambda *_: None)
before = termios.tcgetattr(0)
status = subprocess.call(sys.argv[1:])
restored = termios.tcgetattr(0) == before
tty.setcbreak(0, termios.TCSANOW)
print("prompt>", flush=True)
read = b""
while not read.endswith(b"."):
    read += os.read(0, 99)
print("ended", status, restored, read[:-1], "done", flush=True)
"""


def in_a_shell(*words, **environment):
    return Terminal(words, (80, 24), environment, prefix=[sys.executable, "-c", SHELL])


def ending(terminal):
    """Return the exit status, whether the terminal's settings were restored, and what the shell read."""
    if b"prompt>" not in terminal.output:
        terminal.read(60, until=b"prompt>")
    terminal.send(".")
    return terminal.read(60, until=b"done").decode().partition("ended ")[2].partition(" done")[0]


def test_run_waits_for_an_answer_that_comes_after_its_figure():
    with in_a_shell("run", *QUICK) as terminal:
        terminal.read(60, until=ASKED)
        terminal.read(1.6)
        terminal.send(ANSWER)
        assert ending(terminal) == "0 True b''"


def test_run_waits_for_the_answer_through_repeated_interrupts():
    with in_a_shell("run", *ENDLESS) as terminal:
        terminal.read(60, until=ASKED)
        terminal.send("ls")
        for _ in range(3):
            terminal.read(0.25)
            terminal.send("\x03")
        terminal.send(ANSWER)
        assert ending(terminal).endswith("True b''")


def test_run_ends_on_a_terminal_that_never_answers():
    with in_a_shell("run", *QUICK) as terminal:
        assert ending(terminal) == "0 True b''"


@pytest.mark.parametrize("term", ["xterm-256color", "screen"])
def test_an_app_that_quits_at_once_waits_for_its_answers(term):
    with in_a_shell("open", *QUICK, TERM=term) as terminal:
        terminal.read(60, until=rb"\x1b\[\?2048\$p")
        terminal.send("q")
        terminal.read(1.2)
        terminal.send("\x1b[?2026;2$y\x1b[?2048;2$y" + ANSWER)
        assert ending(terminal) == "0 True b''" and b"\x1b[?2048h" not in terminal.output


@pytest.fixture
def pty():
    master, slave = os.openpty()
    tty.setcbreak(slave)
    yield master, slave
    os.close(master)
    os.close(slave)


def test_keys_are_told_from_an_answer_that_comes_byte_by_byte(pty):
    master, slave = pty
    answers = Answers()
    answers.expect(time.monotonic())
    os.write(master, f"lé\x1b[A\x1b_Gi=31;OK\x1b\\\x1b[<35;1;1Ms{ANSWER}".encode())
    assert late_answers.listen(slave, answers, Sequences()) == "lé\x1b[As".encode()
    assert answers.sixel and answers.kitty and answers.cell == (10, 20)


def test_listening_ends_with_the_answer_and_leaves_later_keys_unread(pty):
    master, slave = pty
    answers = Answers()
    answers.expect(time.monotonic() + 1e6)
    os.write(master, f"{ANSWER}ls".encode())
    assert late_answers.listen(slave, answers, Sequences()) == b"" and os.read(slave, 9) == b"ls"


def test_a_terminal_that_has_never_answered_is_waited_for_only_once():
    answers = Answers()
    answers.expect(0)
    assert answers.seconds_to_wait(1) > 1
    answers.expect(100)
    assert not answers.seconds_to_wait(100)


def test_keys_typed_before_the_answer_reach_the_shell_or_are_reported():
    with in_a_shell("run", *QUICK) as terminal:
        terminal.read(60, until=ASKED)
        terminal.send(f"ls{ANSWER} -l")
        assert ending(terminal) == "0 True b'ls -l'" or b"type it again: ls -l" in terminal.output


def test_a_system_may_refuse_to_take_keys_back(pty, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.EIO, "refused")

    monkeypatch.setattr(fcntl, "ioctl", refuse)
    assert late_answers.give_back(pty[1], b"") and not late_answers.give_back(pty[1], b"ls")
