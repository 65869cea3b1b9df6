"""The real app and `run`, on terminals that have pixels, are slow, or drop."""

import re
import time

import numpy as np
import pytest
from helpers import preyscope, wait_for
from preyscope.engine.storage.saved_run import SavedRun
from preyscope.engine.support.folders import data_folder
from preyscope.tui.shared.settings import settings_path
from preyscope.tui.workspace.tour import is_first_start
from screen import TEXT, Screen, alike, from_sixel

from benchmarks.terminal import ANSWERS, PICTURES, Terminal

pytestmark = pytest.mark.slow

# The logistic map's bands: extinct below r = 1, then fixed.
PLANE = ["--model=mutant-1", "--sweep=c=0:1:21", "--sweep=r=0.05:1.95:20", "--transient=2000", "--steps=2000"]
EXTINCT, FIXED = 0x3A3350, 0x0072B2


@pytest.fixture(autouse=True)
def after_the_first_start(own_folders):
    """The offer of the tour would take rows from the figure."""
    assert is_first_start()


def pixels_of(terminal, size=(80, 24)):
    terminal.read(0.3)
    screen = Screen(size[0] + 8, size[1], (9, 18))  # kitty's tiles may be clear past the edge
    screen.feed(terminal.output.decode(errors="replace"))
    return screen.pixels


def is_whole(pixels):
    """One box with no holes: half extinct, under half fixed, and a cursor."""
    rows, columns = np.nonzero(pixels != TEXT)
    if not rows.size:
        return False
    box = pixels[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    upper, lower = np.array_split(box, 2)
    shares = [alike(half, np.full_like(half, colour)).mean() for half, colour in ((upper, FIXED), (lower, EXTINCT))]
    return box.size >= 700 * 9 * 18 and (box != TEXT).all() and min(shares) > 0.99


@pytest.mark.parametrize("kind", ["sixel", "kitty"])
def test_the_figure_is_in_pixels_through_a_dialog_and_a_resize(kind):
    with Terminal(["open", *PLANE], (80, 24), pixels=kind) as terminal:
        terminal.wait_for("100%")
        wait_for(lambda: is_whole(pixels_of(terminal)))
        terminal.send("?")
        terminal.wait_for("move the cursor left")
        wait_for(lambda: (pixels_of(terminal)[2 * 18 : 21 * 18, 3 * 9 : 77 * 9] == TEXT).all())
        terminal.send("q")
        wait_for(lambda: is_whole(pixels_of(terminal)))
        area = (pixels_of(terminal) != TEXT).sum()
        terminal.resize(100, 30)
        wait_for(lambda: is_whole(now := pixels_of(terminal, (100, 30))) and (now != TEXT).sum() > 1.3 * area)


def test_a_late_answer_brings_pixels_and_is_not_taken_for_keys():
    with Terminal(["open", *PLANE], (80, 24)) as terminal:
        terminal.wait_for("100%")
        assert not any(each.startswith(b"\x1bP") for each in PICTURES.findall(terminal.output))
        terminal.send(ANSWERS["sixel"])
        wait_for(lambda: is_whole(pixels_of(terminal)))
        assert "mutant-1*" not in terminal.screen


def test_in_tmux_the_last_nine_images_hold_the_whole_figure():
    def redrawn():
        terminal.read(0.1)
        screen = Screen(88, 24, (9, 18))
        screen.feed(
            "".join(re.findall(r"\x1b\[\d+;\d+H\x1b\[\?80l\x1bP[^\x1b]*\x1b\\", terminal.output.decode("latin-1"))[-9:])
        )
        return screen.pixels

    with Terminal(["open", *PLANE], (80, 24)) as terminal:
        terminal.wait_for("100%")
        terminal.send("\x1bP>|tmux 3.6\x1b\\" + ANSWERS["sixel"])
        wait_for(lambda: is_whole(redrawn()))
        for key in "hl" * 6:
            terminal.send(key)
            terminal.read(60, until=rb"\x1bP")
        wait_for(lambda: is_whole(redrawn()))


@pytest.mark.parametrize(
    ("kind", "words", "pictures"), [("sixel", [], 1), ("sixel", ["--glyphs=braille"], 0), ("", [], 0)]
)
def test_run_prints_pixels_where_the_terminal_has_them(kind, words, pictures):
    with Terminal(["run", *PLANE, *words], (80, 24), pixels=kind) as terminal:
        terminal.wait_for("0.5")
        wait_for(lambda: terminal.read(0.05) is not None and terminal.process.poll() == 0)
        found = re.findall(r"\x1bP([^\x1b]*)", terminal.output.decode())
        assert len(found) == pictures and all(is_whole(from_sixel(each)) for each in found) and terminal.echoes
        assert terminal.output.count(b"\x1b[?80l\x1bP") == pictures


def test_pixels_go_into_a_file_only_if_they_are_asked_for():
    assert "\x1b" not in preyscope("run", *PLANE).stdout
    assert "\x1bP" in preyscope("run", *PLANE, "--glyphs=pixels").stdout


def test_slow_arrows_move_the_cursor_and_unknown_keys_do_nothing():
    with Terminal(["open", *PLANE]) as terminal:
        terminal.wait_for("100%")
        terminal.wait_for("c=0.65 r=1.95")
        terminal.send("\x1b[99;9X\x1b[?1;2B")
        for byte in "\x1b[C\x1b[B\x1bOB":
            terminal.send(byte)
            time.sleep(0.15)
        terminal.wait_for("c=0.7 r=1.75")
        assert "mutant-1*" not in terminal.screen and "background" not in terminal.screen and not SavedRun.all()


def test_a_dialog_that_is_answered_twice_in_a_burst_closes_once():
    with Terminal(["open", *PLANE]) as terminal:
        terminal.wait_for("100%")
        terminal.send("M\r\r\r\x1b\x1b\x1b[1;1R")
        terminal.read(1)
        terminal.send("?")
        terminal.wait_for("move the cursor left", 10)


def test_the_look_and_the_scene_outlast_a_dropped_connection():
    with Terminal(["open", *PLANE], environment={"LANG": "C"}) as terminal:
        terminal.wait_for("100%")
        terminal.send("g+")
        terminal.wait_for("0.4:0.9:21")
        terminal.wait_for("100%")
        terminal.send("h")
        terminal.wait_for("c=0.625")
        kept = data_folder() / "last-scene.json"
        wait_for(lambda: terminal.read(0.05) is not None and kept.exists() and "0.625" in kept.read_text())
        terminal.hang_up()
    with Terminal([], environment={"LANG": "C"}) as terminal:
        terminal.wait_for("W resume")
        terminal.wait_for("╭")
        terminal.send("W")
        terminal.wait_for("c=0.625")
        terminal.send("0")
        terminal.wait_for("0:1:21")


def test_settings_that_cannot_be_read_or_written_cost_a_warning():
    settings_path().mkdir(parents=True)
    with Terminal(["open", *PLANE]) as terminal:
        terminal.wait_for("ignored")
        terminal.send("t")
        terminal.wait_for("will not be remembered")
        terminal.wait_for("100%")
