from pathlib import Path

import pytest
from helpers import preyscope, wait_for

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
    return r * x * (1 - x) if x > 0 else 0.0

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
        ("run mine.py:plain", "give it as --model"),
        ("run --model mine.py:plain --csv mine.py", "would replace the model's file"),
    ]:
        status, _, err = cli(line)
        assert status == 2 and message in err, line


@pytest.mark.parametrize(("text", "message"), [("def f(:", "line 1: SyntaxError"), ("\n1/0", "line 2: ZeroDivision")])
def test_a_file_that_fails_gets_its_line(cli, text, message):
    Path("broken.py").write_text(text)
    status, _, err = cli("run --model broken.py:f")
    assert status == 2 and message in err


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
