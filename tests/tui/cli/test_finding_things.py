"""Lists, hints and targets that help a newcomer."""

import json
from pathlib import Path

import pytest
from preyscope.engine import Experiment
from preyscope.engine.execution import Plan
from preyscope.engine.measures import MEASURES
from preyscope.engine.storage.saved_run import SavedRun

RUN = "henon --sweep a=0.1:0.3:3 --measure mean"


def test_the_models_and_the_measures_have_short_lists_of_their_own(cli):
    assert len(cli("models")[1].splitlines()) < 30
    assert {each["name"] for each in json.loads(cli("measures --json")[1])} == set(MEASURES)
    assert "Can a rare species invade?" in cli("measures invasion")[1]


@pytest.mark.parametrize(
    ("option", "hint"), [("--seed 5", "seed=5"), ("--replicates=5", "replicates=5"), ("--a 2", "a=2")]
)
def test_a_parameter_that_is_given_as_an_option_points_to_set(cli, option, hint):
    status, _, err = cli(f"run --model noisy-ricker {option}")
    assert status == 2 and f"--set {hint}" in err


@pytest.mark.parametrize("table", ['[sweep]\na = "0.1:0.3:3"', '[vary]\na = "0.1:0.3"'])
def test_a_file_that_sets_what_it_sweeps_gets_a_warning(cli, table):
    Path("e.toml").write_text(f'model = "henon"\nmeasures = ["mean"]\n[set]\nA = 1\nsteps = 9\n{table}\n')
    assert "e.toml both sets and sweeps a" in cli("run e.toml --csv -")[2]


@pytest.mark.parametrize("kind", ["csv", "npz"])
def test_an_exported_table_is_a_target_and_is_not_overwritten(cli, kind):
    cli(f"run {RUN} --{kind} t.{kind}")
    assert cli(f"run t.{kind} --csv -") == cli(f"run {RUN} --csv -")
    assert cli(f"run t.{kind} --set b=0.1 --{kind} t.{kind}")[0] == 2


@pytest.mark.parametrize(("name", "words"), [("counts.csv", "--data"), ("other.npz", "carries no experiment")])
def test_a_table_of_the_users_own_is_explained(cli, name, words):
    Path(name).write_text("year,voles\n2001,3\n")
    status, _, err = cli(f"run {name}")
    assert status == 2 and words in err


def test_a_saved_run_says_what_it_swept(cli):
    SavedRun.create(Plan(Experiment("henon", sweep={"a": "1:1.4:9"}, measures="mean")), "test")
    assert "a=1:1.4:9: mean of henon" in cli("runs")[1]
