import pytest
from preyscope.engine.errors import PreyscopeWarning
from preyscope.tui.shared.settings import Choices, remember, remembered, settings_path
from preyscope.tui.terminal.look import Colours, Glyphs, Graphics, Look, Protocol, Theme

SIXEL = Graphics(Protocol.SIXEL, 9, 18)


def write(text):
    settings_path().parent.mkdir(parents=True)
    settings_path().write_bytes(text)


def test_each_choice_is_added_to_those_before_and_an_option_wins():
    remember(Choices(theme=Theme.LIGHT, low_bandwidth=True))
    remember(Choices(Glyphs.BLOCKS, pixels=False))
    look = Choices(low_bandwidth=False).over(remembered()).applied_to(Look(graphics=SIXEL))
    assert look == Look(Glyphs.BLOCKS, theme=Theme.LIGHT)


def test_a_file_as_a_person_would_write_it():
    write(b"Colors = 256\r\nglyphs = Pixels\r\nlow-bandwidth = yes\r\n")
    assert remembered() == Choices(pixels=True, colours=Colours.EIGHT_BIT, low_bandwidth=True)


def test_one_mistake_costs_only_its_own_line():
    write(b'glyphs = "brail"\ntheme = "light"')
    with pytest.warns(PreyscopeWarning, match="settings.toml: glyphs.*did you mean 'braille'"):
        assert remembered() == Choices(theme=Theme.LIGHT)


@pytest.mark.parametrize("text", [b"[[[", b"\xff\xfe\x00", b"format = 9", b"theme = [1]", b"[glyphs]\na = 1"])
def test_a_damaged_file_is_a_warning_and_is_kept_when_it_is_replaced(text):
    write(text)
    with pytest.warns(PreyscopeWarning, match="ignored"):
        assert remembered() == Choices()
    remember(Choices(theme=Theme.LIGHT))
    assert remembered().theme is Theme.LIGHT and settings_path().with_suffix(".toml.old").read_bytes() == text


@pytest.mark.parametrize(
    ("chosen", "has_pixels"),
    [
        (Choices(), True),
        (Choices(low_bandwidth=True), False),
        (Choices(low_bandwidth=True, pixels=True), True),
        (Choices(colours=Colours.NONE), False),
    ],
)
def test_when_pixels_are_used(chosen, has_pixels):
    assert bool(chosen.applied_to(Look(colours=Colours.SIXTEEN, graphics=SIXEL)).graphics) == has_pixels
