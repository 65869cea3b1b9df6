"""Samples, tests and searches from the command line."""

from pathlib import Path

import pytest
from helpers import model_file
from PIL import Image

MODEL = "--model plane.toml"
RANGES = "--vary a=0:1 --vary b=0:1 --vary c=0:1"


@pytest.fixture(autouse=True)
def plane():
    Path("plane.toml").write_text("transient = 1\nsteps = 1\n" + model_file({"x": "a + 3*b"}, {"x": 0}, a=0, b=0, c=0))


def test_a_test_keeps_rows_and_says_what_share_passed(cli):
    status, out, err = cli(f"run {MODEL} {RANGES} --samples 64 --where 'a < 0.25' --where 'mean_x < 9' --csv -")
    assert (status, out.splitlines()[0], len(out.splitlines())) == (0, "a,b,c,mean_x", 17)
    assert "16 of 64 samples (25%) pass" in err


def test_a_saved_run_is_tested_again_without_computing(cli):
    assert not cli(f"run {MODEL} {RANGES} --samples 64 --measure mean --out saved")[0]
    assert len(cli("export saved --where 'b > 0.5' --csv -")[1].splitlines()) == 33
    assert "needs the measure range" in cli("export saved --where 'min_x > 0'")[2]


def test_samples_are_small_panels_or_a_scatter_plot(cli):
    rows = cli(f"run {MODEL} {RANGES} --measure mean")[1].splitlines()
    assert any(row.startswith("mean_x") for row in rows[2:]) and {"a", "b", "c"} <= set(" ".join(rows[2:]).split())
    assert (
        cli(f"run {MODEL} {RANGES} --measure mean --view x=mean_x --view y=c --view show=b")[1]
        .splitlines()[1]
        .startswith("b 0 ")
    )


def test_the_indices_are_ranked_and_have_bars(cli):
    _, _, *rows, _ = cli(f"sensitivity {MODEL} {RANGES} --of mean_x")[1].splitlines()
    assert [row.split()[0] for row in rows] == ["b", "a", "c"] and [row.count("#") for row in rows] == [24, 3, 0]


@pytest.mark.parametrize(
    "search",
    [
        f"sensitivity {RANGES} --of mean_x --samples 64",
        "optimize --vary a=0:1 --max mean_x --sweep b=0:1:3",
        "boundary --vary a=0:1 --where 'mean_x > 1' --sweep b=0:0.5:5",
    ],
)
@pytest.mark.slow
def test_a_search_writes_every_kind_of_file_and_run_makes_it_again(cli, search):
    assert not cli(f"{search} {MODEL} --csv out.csv --png out.png --npz out.npz")[0] and Image.open("out.png").width
    assert cli("run out.csv.toml --csv -")[1] == Path("out.csv").read_text()
    assert cli(f"{search} {MODEL}")[1].count("\n") > 3


def test_the_file_of_cases_is_not_overwritten_or_overridden(cli):
    Path("sets.csv").write_text("a,b\n1,2\n")
    assert "would replace the file of cases" in cli(f"run {MODEL} --cases sets.csv --csv sets.csv")[2]
    assert "both set and a column" in cli(f"run {MODEL} --cases sets.csv --set a=3")[2]
    assert cli(f"run {MODEL} --cases sets.csv --set c=2*b --measure mean --csv -")[1] == "a,b,c,mean_x\n1,2,4,7.0\n"
