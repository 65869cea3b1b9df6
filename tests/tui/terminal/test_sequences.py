import pytest
from hypothesis import given
from hypothesis import strategies as st
from preyscope.tui.terminal.sequences import ESC, Sequences

WHOLE = ["\x1b[C", "\x1bOB", "\x1b[1;2D", "\x1b[3~", "\x1b[<0;12;7M", "\x1b[M #B", "\x1b[[A", "\x1b[?63;4c",
         "\x1b_Gi=31;OK\x1b\\", "\x1bP>|XTerm(379)\x1b\\", "\x1b[200~B\x1b[Cq\x1b[201~", "q"]  # fmt: skip


def read(arrivals):
    """Each is a gap in seconds, and then some text. It is looked at every 10 ms."""
    sequences, now, pieces = Sequences(), 0.0, []
    for gap, text in [*arrivals, (3, "")]:
        for _ in range(round(gap * 100)):
            now += 0.01
            pieces += sequences.take("", now)
        pieces += sequences.take(text, now)
    return pieces


@given(st.lists(st.sampled_from(WHOLE), max_size=4), st.randoms())
def test_sequences_are_whole_however_their_bytes_are_spaced(sent, random):
    assert read([(random.choice([0, 0.15, 0.25]), byte) for byte in "".join(sent)]) == sent


def test_after_a_longer_gap_only_an_esc_gets_out():
    assert read([(0, ESC), (1, "["), (1, "B")]) == [ESC, "\x1b[B"]


def test_half_a_sequence_is_dropped():
    assert read([(0, "\x1b[1;"), (2, "q")]) == ["q"]


@pytest.mark.parametrize("gap", [0, 0.1, 0.5, 2])
@pytest.mark.parametrize("key", ["q", "[", "_", "P", ESC])
def test_a_key_after_esc_is_still_that_key(gap, key):
    assert read([(0, ESC), (gap, key)]) == [ESC, key]
