"""These tests cover what particular terminals need."""

import re
from dataclasses import replace

import numpy as np
import pytest
from preyscope.tui.pixels.overlay import Overlay
from preyscope.tui.pixels.sheet import Sheet
from preyscope.tui.plots.canvas import Box
from preyscope.tui.shared.settings import Choices
from preyscope.tui.terminal import queries
from preyscope.tui.terminal.look import PIXEL_PLACEHOLDER, Look
from preyscope.tui.terminal.queries import Answers

BOX, DIALOG = Box(3, 2, 40, 15), Box(10, 5, 21, 3)


def graphics_of(name="", **environment):
    answers = Answers()
    for sequence in ([f"\x1bP>|{name}\x1b\\"] if name else []) + ["\x1b[6;13;7t", "\x1b[?62;4c"]:
        assert answers.record_answer(sequence)
    return answers.graphics(-1, environment)


class Tmux:
    """This models the images that tmux would draw again. It keeps nine, and erasing drops those on that row."""

    def __init__(self):
        self.overlay, self.images, self.sent = Overlay(), [], 0
        self.sheet = Sheet(BOX, np.zeros((BOX.height * 13, BOX.width * 7), int), graphics_of("tmux 3.6"))
        self.overlay.show(self.sheet)
        self.write(BOX, PIXEL_PLACEHOLDER)

    def write(self, box, character):
        for row in range(box.top, box.top + box.height):
            if re.search(r"\x1b\[\d*X", self.overlay.passed(f"\x1b[{row + 1};{box.left + 1}H{character * box.width}")):
                self.images = [each for each in self.images if not each.top <= row < each.top + each.height]
        self.send()

    def send(self):
        boxes = [patch.box for patch in self.overlay.patches()]
        self.images, self.sent = [*self.images, *boxes][-9:], self.sent + len(boxes)

    def shown_after_a_pause(self):
        if self.overlay.is_evicted:
            self.overlay.send_again()
        self.send()
        return mask(*self.images)


def mask(*boxes):
    covered = np.zeros((20, 60), bool)
    for box in boxes:
        covered[box.slices] = True
    return covered


@pytest.mark.parametrize("moves", [1, 3, 8, 9, 24])
def test_tmux_holds_the_whole_figure_after_the_cursor_has_moved(moves):
    tmux = Tmux()
    for move in range(moves):
        tmux.overlay.show(replace(tmux.sheet, cursor=(100, 20 + 7 * move)))
        tmux.send()
    assert (tmux.shown_after_a_pause() == mask(BOX)).all()
    assert tmux.sent == 1 + moves + (moves > 8) and not tmux.overlay.is_evicted


def test_tmux_holds_no_image_under_a_dialog_and_the_whole_figure_around_it():
    tmux = Tmux()
    tmux.write(DIALOG, "x")
    assert (tmux.shown_after_a_pause() == mask(BOX) & ~mask(DIALOG)).all()
    tmux.write(BOX, PIXEL_PLACEHOLDER)
    assert (tmux.shown_after_a_pause() == mask(BOX)).all()


def test_a_figure_in_more_pieces_than_tmux_keeps_is_not_sent_for_ever():
    tmux = Tmux()
    for column in range(5, 40, 3):
        tmux.write(Box(column, BOX.top, 1, BOX.height), "x")
    tmux.shown_after_a_pause()
    assert not tmux.overlay.is_evicted


@pytest.mark.parametrize(
    ("name", "environment", "by_default"),
    [
        ("xterm.js(6.1.0)", {}, False),
        ("", {"TERM_PROGRAM": "vscode"}, False),
        ("tmux 3.6", {"TMUX": "1"}, False),
        ("foot(1.20)", {"TERM_PROGRAM": "vscode"}, True),
        ("", {}, True),
    ],
)
def test_xterm_js_gets_pixels_only_if_they_are_chosen(name, environment, by_default, monkeypatch):
    monkeypatch.setattr(queries, "_ask_tmux", lambda variable: "xterm.js(6.1.0)")
    detected = Look(graphics=graphics_of(name, **environment))
    assert bool(Choices().applied_to(detected).graphics) == by_default
    assert Choices(pixels=True).applied_to(detected).graphics


@pytest.mark.parametrize(
    ("name", "environment", "is_reset"),
    [("", {}, True), ("XTerm(369)", {}, True), ("XTerm(368)", {}, False), ("", {"XTERM_VERSION": "XTerm(331)"}, False)],
)
def test_sixel_display_mode_is_reset_unless_the_terminal_has_it_backwards(name, environment, is_reset):
    overlay = Overlay()
    overlay.show(Sheet(Box(0, 0, 1, 1), np.zeros((13, 7), int), graphics_of(name, **environment)))
    overlay.passed(f"\x1b[1;1H{PIXEL_PLACEHOLDER}")
    (patch,) = overlay.patches()
    assert ("\x1b[?80l\x1bP" in patch.encoded()) == is_reset
