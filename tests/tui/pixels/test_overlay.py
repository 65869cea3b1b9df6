from dataclasses import replace

import numpy as np
import pytest
from preyscope.tui.pixels.overlay import Overlay
from preyscope.tui.pixels.sheet import Sheet
from preyscope.tui.plots.canvas import Box
from preyscope.tui.terminal import image_encoding
from preyscope.tui.terminal.look import PIXEL_PLACEHOLDER, Graphics, Protocol
from preyscope.tui.terminal.queries import Answers, question
from screen import TEXT, Screen, alike, from_sixel

CELL, BOX = (7, 13), Box(3, 2, 40, 15)


class Desk:
    """An overlay between some text and a terminal."""

    def __init__(self, protocol):
        self.overlay, self.screen = Overlay(), Screen(56, 20, CELL)
        random = np.random.default_rng(0)
        pixels = random.choice(random.integers(1 << 24, size=9), (BOX.height * CELL[1], BOX.width * CELL[0]))
        self.sheet = Sheet(BOX, pixels, Graphics(protocol, *CELL))
        self.overlay.show(self.sheet)
        self.write(BOX, PIXEL_PLACEHOLDER)

    def write(self, box, character):
        rows = range(box.top, box.top + box.height)
        text = "\n".join(f"\x1b[{row + 1};{box.left + 1}H\x1b[1m{character * box.width}\x1b[0m" for row in rows)
        self.screen.feed(self.overlay.passed(text))

    def send(self, **options):
        """Returns the share of the picture that was sent."""
        patches = self.overlay.patches(**options)
        self.screen.feed("".join(patch.encoded() for patch in patches))
        return sum(patch.box.width * patch.box.height for patch in patches) / (BOX.width * BOX.height)

    def wrong(self, covered=None):
        """The pixels that are not the picture's, or under `covered` the text's."""
        wanted = np.full(self.screen.pixels.shape, TEXT)
        wanted[BOX.times(*CELL).slices] = self.sheet.pixels
        if covered:
            wanted[covered.times(*CELL).slices] = TEXT
        return np.argwhere(~alike(self.screen.pixels, wanted))


@pytest.fixture(params=Protocol)
def desk(request):
    desk = Desk(request.param)
    desk.send()
    return desk


def test_the_picture_is_in_its_place_and_the_same_text_again_costs_nothing(desk):
    desk.write(BOX, PIXEL_PLACEHOLDER)
    assert desk.send() == 0 and not len(desk.wrong())


def test_a_dialog_is_never_painted_over_and_leaves_no_hole(desk):
    dialog = Box(10, 5, 21, 3)
    desk.write(dialog, "x")
    desk.sheet = replace(desk.sheet, pixels=desk.sheet.pixels[::-1])
    desk.overlay.show(desk.sheet)
    desk.send()
    assert not len(desk.wrong(covered=dialog))
    desk.write(BOX, PIXEL_PLACEHOLDER)
    assert desk.send() < 0.3 and not len(desk.wrong())


def test_the_cursor_sends_only_its_surroundings_and_leaves_no_trail(desk):
    for row, column in ((0, 0), (100, 111), (100, 118), (194, 279)):
        desk.overlay.show(replace(desk.sheet, cursor=(row, column)))
        assert 0 < desk.send() < 0.2
        marked = desk.wrong() - (BOX.top * CELL[1] + row, BOX.left * CELL[0] + column)
        assert len(marked) > 10 and np.abs(marked).max() <= CELL[1]


def test_row_by_row_it_arrives_whole(desk):
    desk.sheet = replace(desk.sheet, pixels=desk.sheet.pixels[::-1])
    desk.overlay.show(desk.sheet)
    shares = [desk.send(one_row=True) for _ in range(BOX.height)]
    assert max(shares) < 0.2 and not desk.overlay.stale and not len(desk.wrong())


def test_sixel_that_was_being_encoded_as_a_dialog_opened_is_not_sent():
    desk = Desk(Protocol.SIXEL)
    (patch,) = desk.overlay.patches()
    desk.write(dialog := Box(10, 5, 21, 3), "x")
    assert not desk.overlay.still_fits(patch)
    desk.send()
    assert not len(desk.wrong(covered=dialog))


def test_a_terminal_with_few_colours_gets_no_more():
    greys = 0x010101 * np.arange(200).reshape(10, 20)
    seen = from_sixel(image_encoding.sixel(greys, 16)[2:-2])
    assert len(np.unique(seen)) <= 16 and np.abs((seen & 255) - (greys & 255)).max() < 40


@pytest.mark.parametrize(
    ("said", "graphics"),
    [
        (["\x1b[6;20;10t", "\x1b[?1;0;16S", "\x1b[?63;4;22c"], Graphics(Protocol.SIXEL, 10, 20, 16)),
        (["\x1b_Gi=31;OK\x1b\\", "\x1b[6;20;10t", "\x1b[?62;c"], Graphics(Protocol.KITTY, 10, 20)),
        (["\x1b_Gi=31;ENOTSUP\x1b\\", "\x1b[6;20;10t", "\x1b[?4;6c"], None),  # a VT132, whose 4 is its name
        (["\x1b[?63;4c"], None),  # no size of a character
    ],
)
def test_answers(said, graphics, tmp_path):
    answers = Answers()
    assert all(map(answers.record_answer, said)) and not answers.record_answer("\x1b[C")
    with (tmp_path / "no terminal").open("w") as file:
        assert answers.complete and answers.graphics(file.fileno(), {}) == graphics


@pytest.mark.parametrize("environment", [{"TERM": "linux"}, {"TERM": "xterm", "STY": "1"}, {"TERM": "tmux-256color"}])
def test_where_no_pixels_could_pass_nothing_is_asked(environment):
    assert not question(environment)
