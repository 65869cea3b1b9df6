import csv
import io
import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, preyscope
from preyscope import presets
from preyscope.engine import Experiment, load
from preyscope.engine.execution import Plan, compute_tile
from preyscope.engine.storage.saved_run import SavedRun

from benchmarks.timing import command

SMALL = "run --model mutant-3 --steps 300 --transient 2000"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_table_has_axes_then_measures_with_the_first_axis_slowest(cli):
    status, out, _ = cli(
        f"{SMALL} --sweep c=2,1 --sweep r=0.5:3:2 --set p=0 --set y0=0.1 --measure mean,regime --csv -"
    )
    table = rows(out)
    assert status == 0 and list(table[0]) == ["c", "r", "mean_x", "mean_y", "regime", "alive"]
    assert [(row["c"], row["r"]) for row in table] == [("2", "0.5"), ("2", "3"), ("1", "0.5"), ("1", "3")]
    assert (float(table[1]["mean_x"]), float(table[1]["mean_y"])) == pytest.approx((1 / 3, 1 / 2))
    assert (table[0]["regime"], table[0]["alive"]) == ("extinct", "none")


def test_orbit_rows_and_undefined_values(cli):
    table = rows(cli("run --model henon --sweep a=1.4,9 --steps 3 --transient 1e2 --measure orbit,period --csv -")[1])
    assert [row["t"] for row in table] == ["101", "102", "103"] * 2
    assert float(table[1]["y"]) == 0.3 * float(table[0]["x"])
    assert {row["x"] for row in table[3:]} == {row["period"] for row in table} == {""}
    assert rows(cli("run --model henon --measure period --csv -")[1]) == [{"period": ""}]


def test_equilibria_and_bifurcations_have_a_row_each(cli):
    table = rows(cli("run --model henon --sweep a=-1,1.4 --measure equilibrium --csv -")[1])
    assert [(row["a"], row["stability"]) for row in table] == [("1.4", "saddle")] * 2
    (flip,) = rows(cli("run --model henon --sweep a=0.1:1:4 --measure bifurcations --csv -")[1])
    assert flip["bifurcation"] == "flip" and float(flip["a"]) == pytest.approx(0.3675)


def test_community_has_standard_errors(cli):
    (row,) = rows(cli("run --model community --set replicates=4 --measure survival --csv -")[1])
    assert list(row) == ["prey_survival", "prey_survival_se", "predator_survival", "predator_survival_se"]


def test_the_file_beside_a_table_reproduces_it(cli):
    assert cli("run mullan2016/fig1a --quality scout --sweep c=1:5:7 --sweep p=1/10,0.2 --set α=∞ --csv a.csv")[0] == 0
    assert cli("run a.csv.toml --csv b.csv --npz b.npz --png b.png --svg b.svg")[0] == 0
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    survival = [float(row["prey_survival"]) for row in rows(Path("a.csv").read_text())]
    assert np.load("b.npz")["prey_survival"].ravel().tolist() == survival
    assert Path("b.png").read_bytes().startswith(b"\x89PNG") and "<svg" in Path("b.svg").read_text()


def test_a_shown_preset_is_the_preset(cli):
    Path("e.toml").write_text(cli("show abernethy2016/fig1c")[1])
    assert load("e.toml") == presets.load("abernethy2016/fig1c")


def test_an_estimate_gives_the_room_and_writes_nothing(cli):
    status, out, _ = cli("run --model henon --sweep a=1.3:1.4:1e7 --steps 1e12 --measure mean --estimate --csv a.csv")
    assert status == 0 and re.match(r"10,000,000 runs: (about [\d,]+ days|the time is not known)", out)
    assert "of memory, 320 MB of disk" in out and not Path("a.csv").exists() and cli("runs --json")[1] == "[]\n"


def test_an_estimate_gives_no_figure_that_starting_up_would_outweigh(cli, monkeypatch):
    monkeypatch.setattr("preyscope.tui.cli.compute.estimate", lambda plan, executor: 0.02)
    assert cli("run --model henon --measure mean --estimate")[1].startswith("1 run: a few seconds at most on 1 worker")


def test_a_partial_export_has_just_the_cells_that_were_saved(cli):
    experiment = Experiment("henon", sweep={"a": "1:1.4:8"}, measures="mean")
    SavedRun.create(Plan(experiment), "half", Path("half")).write(compute_tile(Plan(experiment), 0, 4))
    whole = rows(cli("run half/experiment.toml --csv -")[1])
    status, out, _ = cli("export half --partial --csv -")
    assert status == 0 and rows(out) == whole[::2]


def test_listings(cli):
    assert [each["id"] for each in json.loads(cli("presets --json")[1])] == presets.ids()
    described = {each["name"]: each for each in json.loads(cli("models --json")[1])}
    assert "alpha" in [each["name"] for each in described["twin-lattice"]["parameters"]]
    assert "P' = c N P" in cli("models neubert-kot")[1]


def test_with_no_file_it_prints_the_picture(cli):
    status, out, _ = cli(f"{SMALL} --sweep c=0:10:30 --sweep r=0:5:20 --glyphs ascii")
    assert status == 0 and out.isascii() and ". extinct" in out and "-----" in out and "....." in out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run", "nothing to run"),
        ("run mullan2016/fig1", "mullan2016/fig1a"),
        ("run mulan2016/fig3a", "did you mean 'mullan2016/fig3a'"),
        ("run missing.toml", "missing.toml: cannot be read"),
        ("run --model mutant3", "did you mean 'mutant-"),
        ("run --model logistic", "'logistic'; choose from single-prey"),
        (f"{SMALL} --set rr=1", "did you mean 'r'"),
        (f"{SMALL} --set r", "NAME=VALUE"),
        (f"{SMALL} --set r=1 --sweep r=1,2", "both set and swept"),
        (f"{SMALL} --sweep r=", "from 1 to"),
        (f"{SMALL} --mesure mean", "did you mean --measure"),
        (f"{SMALL} --workers 0", "from 1 to"),
        ("run --model henon --steps 1e12 --measure lyapunov --csv nowhere/a.csv", "create the folder"),
        ("run --model henon --steps 1e12 --measure orbit", "over the limit"),
        ("run --model mutant-3 --set c=1 p=0.1", "--set p=0.1"),
        ("run mullan2016/fig1a --set c=1 p=0.1", "--set p=0.1"),
        (f"{SMALL} --sweep 'warmup=100 200 300'", "ambiguous"),
        ("resume nothing", "unknown run"),
        ("open", "needs a terminal"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, line, words):
    status, out, err = cli(line)
    assert (status, out, err.count("\n")) == (2, "", 1) and words in err


def test_the_last_line_counts_the_cells_that_are_undecided(cli):
    status, out, err = cli("run --model single-prey --sweep r=1,2,3 --measure regime --csv -")
    assert status == 0 and [row["regime"] for row in rows(out)] == ["fixed", "unsettled", "chaotic"]
    assert err.count("\n") == 1 and "1 of 3 cells is unsettled" in err and "raise transient" in err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--keep 5", "--keep has no effect"),
        ("--bins 5", "--bins has no effect"),
        ("--window x=0:1", "--window has no effect"),
        ("--variables x", "--variables has no effect"),
        ("--view kind=heatmap", "kind=heatmap cannot be drawn"),
        ("--steps 200", "--steps is given more than once"),
        ("--view show=mean_x --view show=mean_y", "--view show is given more than once"),
    ],
)
def test_nothing_is_ignored_without_a_word(cli, options, words):
    status, _, err = cli(f"{SMALL} --measure mean {options} --csv -")
    assert status == 0 and words in err and err.count("\n") == 1


def test_repeated_options_add_up(cli):
    cli(f"{SMALL} --sweep c=1,2 --sweep r=2,3 --measure mean --average c --average r --csv a.csv --csv b.csv")
    assert len(rows(Path("a.csv").read_text())) == 1 and Path("a.csv").read_text() == Path("b.csv").read_text()
    assert cli(f"{SMALL} --variables y --variables x --csv -")[1].startswith("t,y,x\n")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--set a=9", "diverged"),
        ("--sweep a=1:9:3", "diverged in 2 of 3"),
        ("--sweep a=8:9:3 --measure mean", "diverged"),
    ],
)
def test_a_figure_that_is_blank_says_why(cli, options, words):
    assert words in cli(f"run --model henon {options}")[1]


def test_control_characters_in_a_name_never_reach_the_terminal(cli):
    name = "e\x1b]0;x\x07.toml"
    Path(name).write_text('model = "henon"\nmeasures = ["mean"]\n')
    said = [cli(f"run '{name}'"), cli(f"run '{name}' --out 'r{name}'"), cli("runs"), cli(f"runs --delete 'r{name}'")]
    assert [status for status, *_ in said] == [0] * 4 and not re.search(
        "[\x1b\x07]", str.join("", (x + y for _, x, y in said))
    )


def test_a_matplotlibrc_changes_no_byte_of_a_figure():
    words = ["run", "--model=henon", "--sweep=a=1:1.4:9", "--measure=mean"]
    preyscope(*words, "--svg=plain.svg")
    Path("matplotlibrc").write_text("text.usetex: True\naxes.formatter.use_mathtext: True\nsavefig.bbox: tight\n")
    assert preyscope(*words, "--svg=styled.svg").returncode == 0
    assert Path("styled.svg").read_bytes() == Path("plain.svg").read_bytes()


@pytest.mark.parametrize("options", [[], ["--workers=1"]])
def test_a_mistyped_processor_is_named(options):
    done = preyscope("run", "--model=henon", *options, env={**os.environ, "PREYSCOPE_CPU": "haswel"})
    assert done.returncode == 2 and "PREYSCOPE_CPU='haswel'" in done.stderr.splitlines()[-1]


def test_a_closed_standard_output_matters_only_if_it_is_written_to():
    def closed(options):
        return subprocess.run(
            ["sh", "-c", f"{shlex.join(COMMAND)} run --model henon {options} >&-"], capture_output=True, text=True
        )

    assert closed("--csv a.csv").returncode == 0 and Path("a.csv").exists()
    for refused in (closed("--csv -"), closed("")):
        assert (
            refused.returncode == 1
            and "Exception" not in refused.stderr
            and "standard output: it is closed" in refused.stderr
        )


def test_warnings_go_to_standard_error(cli):
    status, out, err = cli("run --model twin-lattice --set p=0.7 --set alpha=3 --measure total --csv -")
    assert status == 0 and len(rows(out)) == 1 and "p is above 0.5" in err and "alpha has no effect" in err


def test_a_closed_pipe_ends_quietly():
    line = shlex.join([*COMMAND, *shlex.split("run --model henon --steps 2e5 --measure orbit --csv -")])
    done = subprocess.run(["bash", "-o", "pipefail", "-c", f"{line} | head -1"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "t,x,y\n", "")


@pytest.mark.slow
def test_memory_does_not_grow_with_the_rows():
    def peak(steps):
        return command(f"--model henon --steps {steps} --measure orbit --csv /dev/null").megabytes

    peak(10)  # compiles
    assert peak(2_400_000) < 1.15 * peak(600_000)


def test_help_imports_nothing_heavy():
    done = preyscope("--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    assert "verify" in done.stdout and not [name for name in ("numpy", "textual", "rich") if name in done.stderr]
