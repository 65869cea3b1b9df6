import json
import pickle
import re
import sys
from pathlib import Path

import pytest
from helpers import preyscope, wait_for
from preyscope.engine import Experiment, PreyscopeError, load
from preyscope.engine.execution import Plan, Pool
from preyscope.engine.execution.tile import compute_pickled
from preyscope.engine.models.python.loader import load_function
from preyscope.engine.storage.saved_run import SavedRun, _identity
from preyscope.engine.symbolic.calls import FUNCTIONS

SOURCE = """
from pathlib import Path
from preyscope.engine import model

print("loading")
Path("was-run").touch()

@model(state={"x": 0.3}, parameters={"r": 2.5})
def plain(x, r):
    return r * x * (1 - x)

@model(state={"x": 0.3}, parameters={"r": 2.5})
def branching(x, r):
    return r * x * (1 - x) if float(x) > 0 else 0.0

def helper(x):
    return x

if __name__ == "__main__":
    raise SystemExit("only as a script")
"""


@pytest.fixture(autouse=True)
def source():
    Path("mine.py").write_text(SOURCE)


def test_a_function_is_named_on_the_command_line(cli):
    status, out, err = cli("run --model mine.py:plain --measure period --csv -")
    assert (status, out, err) == (0, "period\n1\n", "loading\n")
    assert 'x = "r*x*(1 - x)"' in cli("models mine.py:plain --file")[1]
    for line, message in [
        ("run --model mine.py", "name one, as in mine.py:branching"),
        ("run --model mine.py:helper", "helper is not a model; put @model"),
        ("run --model mine.py:plan", "did you mean 'plain'"),
        ("run --model absent.py:plain", "absent.py"),
        ("run mine.py:plain --model henon", "there are two models"),
        ("run --model mine.py:plain --csv mine.py", "would replace the model's file"),
    ]:
        status, _, err = cli(line)
        assert status == 2 and message in err, line


@pytest.mark.parametrize(("text", "message"), [("def f(:", "line 1: SyntaxError"), ("\n1/0", "line 2: ZeroDivision")])
def test_a_file_that_fails_gets_its_line(cli, text, message):
    Path("broken.py").write_text(text)
    status, _, err = cli("run --model broken.py:f")
    assert status == 2 and message in err


@pytest.mark.slow
def test_a_saved_run_exports_without_its_code_and_resumes_only_with_it():
    words = ["--model", "mine.py:branching", "--sweep", "r=2:4:9", "--measure", "mean", "--out", "kept"]
    assert preyscope("run", *words, "--detach", "--csv", "first.csv").returncode == 0
    wait_for(Path("first.csv.toml").exists)
    Path("was-run").unlink()
    table = Path("first.csv").read_text()
    assert preyscope("export", "kept", "--csv", "-").stdout == table
    next(Path("kept/tiles").iterdir()).unlink()
    refused = preyscope("resume", "kept")
    assert refused.returncode == 2 and "--model FILE.py:branching" in refused.stderr
    assert not Path("was-run").exists()
    assert "not the model that kept was begun with" in preyscope("resume", "kept", "--model", "mine.py:plain").stderr
    Path("mine.py").write_text(f"# A comment changes nothing.\n{SOURCE}")
    assert preyscope("resume", "kept", "--model", "mine.py:branching", "--csv", "-").stdout == table


def as_if_begun_under(python):
    """Give the saved run another digest, as another Python would, and record that Python unless it is None."""
    path, record = Path("kept/experiment.toml"), json.loads(Path("kept/run.json").read_text())
    assert record.pop("python") == f"{sys.version_info.major}.{sys.version_info.minor}"
    path.write_text(re.sub(r"[0-9a-f]{24}", "0" * 24, path.read_text()))
    record |= {"identity": _identity(load(path))} | ({"python": python} if python else {})
    Path("kept/run.json").write_text(json.dumps(record))


@pytest.mark.parametrize(
    ("python", "message"),
    [
        ("3.2", "begun under Python 3.2, and its compiled function cannot resume under Python 3."),
        (None, "either the function has changed since kept was begun, or it was begun under a minor version of Python"),
        (f"{sys.version_info.major}.{sys.version_info.minor}", None),
    ],
)
def test_a_run_from_another_python_is_not_blamed_on_the_function(cli, python, message):
    SavedRun.create(Plan(Experiment(load_function("mine.py:branching"), measures="mean")), "kept", Path("kept"))
    as_if_begun_under(python)
    for line in ["run --measure mean --out kept", "resume kept"]:
        status, _, err = cli(f"{line} --model mine.py:branching")
        assert status == 2 and (message in err if message else "Python" not in err), line
        assert "Python" not in cli(f"{line} --model mine.py:plain")[2]


def test_a_function_pickled_by_another_python_is_never_run(monkeypatch):
    experiment = Experiment(load_function("mine.py:branching"), measures="mean")
    with monkeypatch.context() as patch:
        patch.setattr("preyscope.engine.support.functions.PYTHON", "3.2")
        pickled = pickle.dumps(experiment)
    for _ in range(2):  # The second round shows that it can be passed on unchanged.
        monkeypatch.delitem(FUNCTIONS, experiment.model.file.python.digest)
        pickled = pickle.dumps(pickle.loads(pickled))
    with Pool(1) as pool, pytest.raises(PreyscopeError, match=r"from Python 3\.2,.*on every Dask worker"):
        pool.submit(compute_pickled, pickled, 0, 1).result()
