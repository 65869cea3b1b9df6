"""On prey with logistic growth, which rest at 1 for r < 2, have period 2 up to sqrt(6), and die past r = 3."""

import json
import math

import pytest
from preyscope.engine import Experiment, InputError, run
from preyscope.presets import claim
from preyscope.presets.catalogue import papers
from preyscope.presets.claim import Claim, claims_of, judge
from preyscope.presets.query import read
from preyscope.tui.cli.request import Request
from preyscope.tui.cli.verify import verify
from preyscope.tui.executors import WorkerOptions

SWEEP = """
[sweep.line]
model = "single-prey"
measures = ["period"]
set = { growth = "logistic" }
sweep = { r = [1, 2.2] }
"""
CLAIM = """
[[claim]]
says = "A statement that is long enough to need a second line of the table"
section = "1"
sweep = "line"
take = "max period"
basis = "exact"
"""


@pytest.fixture(scope="module")
def result():
    sweep = {"r": [0.5, 1.5, 2.2, 2.4, 3.5]}
    measures = "survival, period, range, regime, equilibrium"
    return run(Experiment("single-prey", set={"growth": "logistic"}, sweep=sweep, measures=measures))


@pytest.mark.parametrize(
    ("take", "where", "expected"),
    [
        ("count", "", 5),
        ("count", "r > 1, r <= 2.4", 3),
        ("count", "r > 9", 0),
        ("max r", "prey_survival > 0", 2.4),
        ("min r", "regime = periodic", 2.2),
        ("min r", "regime != fixed", 2.2),
        ("mean prey_survival", "", 0.8),
        ("r at max max_N", "", 2.4),
        ("period at min prey_survival", "", 1),
        ("mean spectral_radius", "r = 0.5, N > 0", 0.5),  # of one among a cell's several fixed points
    ],
)
def test_reads(result, take, where, expected):
    assert read(result, take, where) == pytest.approx(expected)


@pytest.mark.parametrize("take", ["max r", "r at max period"])
def test_nothing_to_read_is_nan(result, take):
    assert math.isnan(read(result, take, "r > 9"))


@pytest.mark.parametrize(
    ("take", "where", "message"),
    [
        ("median r", "", "cannot take"),
        ("max perod", "", "did you mean 'period'"),
        ("count", "regime = chaos", "did you mean 'chaotic'"),
        ("count", "r", "not a condition"),
    ],
)
def test_a_mistake_is_an_error_and_not_a_zero(result, take, where, message):
    with pytest.raises(InputError, match=message):
        read(result, take, where)


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        ({"where": "period = 2", "paper": 2.3, "tolerance": 0.1}, "agrees"),
        ({"where": "period = 2", "paper": 2.29, "tolerance": 0.1}, "differs"),
        ({"where": "period = 3", "paper": 2.4, "tolerance": 99}, "differs"),
        ({"where": "period = 2", "against": "r < 2", "paper": 60}, "agrees"),
    ],
)
def test_verdict(result, keys, verdict):
    assert judge(Claim("", "", result.experiment, "max r", basis="exact", **keys), result).verdict == verdict


def test_a_samples_tolerance_holds_both_errors():
    experiment = Experiment("community", set={"prey": 2, "predators": 2, "replicates": 300, "transient": 100})
    result = run(experiment)
    finding = judge(Claim("", "", experiment, "mean prey_survival", 0.5, "sample", paper_runs=100), result)
    spread = float(result["prey_survival_se"]) * math.sqrt(300)
    assert finding.tolerance == pytest.approx(3 * spread * math.sqrt(1 / 300 + 1 / 100))
    assert finding.tolerance > 0


def verifying(paper, **more):
    return verify(Request(paper, computing=WorkerOptions("1"), **more))


@pytest.fixture
def on_record(tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "FOLDER", tmp_path)
    return lambda keys: (tmp_path / "mullan2013.toml").write_text(SWEEP + CLAIM + keys)


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ("paper = 2", 0, "1 agree, 0 differ; all as on record"),
        ("paper = 3\ndiffers = 'A slip.'", 0, "> A slip."),
        ("paper = 3", 1, "CHANGED: on record, it agrees"),
        ("paper = 2\ndiffers = 'A slip.'", 1, "CHANGED: on record, it differs"),
    ],
)
def test_the_exit_status_is_whether_a_verdict_changed(on_record, capsys, keys, status, words):
    on_record(keys)
    assert verifying("mullan2013") == status
    text = capsys.readouterr().out
    assert words in text
    assert text.isascii() and max(map(len, text.splitlines())) < 80


def test_json(on_record, capsys):
    on_record("paper = 3\nwhere = 'r > 9'")
    assert verifying("mullan2013", json=True) == 1
    (record,) = json.loads(capsys.readouterr().out)
    assert (record["ours"], record["verdict"], record["recorded"]) == (None, "differs", "agrees")


def test_an_unknown_paper_names_the_nearest():
    with pytest.raises(InputError, match="did you mean 'mullan2016'"):
        verifying("mulan2016")


@pytest.mark.parametrize("paper", papers())
def test_each_paper_has_claims_that_can_be_printed(paper):
    claims = claims_of(paper)
    assert len(claims) >= 15
    assert len({each.says for each in claims}) == len(claims)
    for each in claims:
        assert (each.says + each.differs).isascii() and len(each.section) <= 5
        assert (each.basis == "sample") == bool(each.paper_runs)
