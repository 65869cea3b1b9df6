"""Nothing in a saved run's folder can lead preyscope to a file outside it."""

import os
import shutil
import tomllib
from pathlib import Path

import pytest
import tomli_w
from preyscope.engine import InputError
from preyscope.engine.models import user_model_folder
from preyscope.engine.storage.saved_run import SavedRun

MODEL = """
[lattices]
i = {{ size = 2 }}
[tables]
"r[i]" = "{table}"
[state]
"x[i]" = 0.3
[next]
"x[i]" = "r[i]*x[i]*(1 - x[i])"
"""
COMMANDS = ["export kept --csv -", "resume kept --csv -", "run kept --csv -", "open kept"]


@pytest.fixture(autouse=True)
def table(cli):
    Path("rates.csv").write_text("2.5\n2.8\n")
    Path("mine.toml").write_text(MODEL.format(table="rates.csv"))
    status, out, err = cli("run --model mine.toml --measure mean --out kept --csv -")
    assert status == 0, err
    Path("notes.csv").write_text("marker\nmarker\n")
    Path("notes.toml").write_text("marker = 1\n")
    return out


def outside():
    """Return the contents of every file that is not in the run's folder."""
    files = (Path(folder, name) for folder, _, names in os.walk(".") for name in names)
    return {path: path.read_bytes() for path in files if path.parts[0] != "kept"}


def test_a_run_needs_no_other_file_and_an_experiment_file_reads_what_it_names(cli, table):
    for model in ("mine.toml", MODEL.format(table="rates.csv")):
        Path("plain.toml").write_text(tomli_w.dumps({"model": model, "measures": ["mean"]}))
        assert cli("run plain.toml --csv -")[1] == table
    Path("rates.csv").unlink()
    Path("mine.toml").unlink()
    Path("link").symlink_to("kept")
    assert cli("export link --csv -")[1] == table


@pytest.mark.parametrize("model", [MODEL.format(table="../notes.csv"), "../notes.toml", "notes", 7])
def test_a_model_that_names_a_file_is_refused_unread(cli, model):
    user_model_folder().mkdir(parents=True)
    shutil.copy("notes.toml", user_model_folder())
    path = Path("kept/experiment.toml")
    path.write_text(tomli_w.dumps(tomllib.loads(path.read_text()) | {"model": model}))
    for line in COMMANDS:
        status, _, err = cli(line)
        assert status == 2 and "reads no other file" in err and "marker" not in err, line
    with pytest.raises(InputError, match="reads no other file"):
        SavedRun.all()[0].experiment()  # The app opens a listed run in this way.
    assert cli("runs --delete kept")[0] == 0


@pytest.mark.parametrize("pattern", ["run.json", "experiment.toml", "tiles", "tiles/*.tile"])
def test_a_link_out_of_the_folder_is_refused_and_its_target_is_never_deleted(cli, pattern):
    path = next(Path("kept").glob(pattern))
    path.symlink_to(path.rename("moved").absolute())
    before = outside()
    for line in [*COMMANDS[:3], "run --model mine.toml --measure mean --out kept"]:
        status, _, err = cli(line)
        assert status == 2 and "link out of the run's folder" in err, line
    assert cli("runs")[0] == 0
    cli("runs --delete kept")
    assert outside() == before


def test_a_linked_lock_or_log_creates_nothing_outside(cli, table):
    for name in ("lock", "log"):
        Path("kept", name).unlink(missing_ok=True)
        Path("kept", name).symlink_to(f"../made-by-{name}")
    next(Path("kept/tiles").iterdir()).unlink()
    before = outside()
    assert cli("runs")[0] == 0 and cli("resume kept --csv -")[1] == table
    SavedRun(Path("kept")).open_log().close()
    assert cli("runs --delete kept")[0] == 0 and outside() == before


def test_a_new_run_is_not_written_through_a_link(cli):
    for folder in ("new", "elsewhere"):
        Path(folder).mkdir()
    Path("new/tiles").symlink_to("../elsewhere")
    assert cli("run --model mine.toml --measure mean --out new")[0] == 2 and not any(Path("elsewhere").iterdir())


def test_a_pipe_in_place_of_a_file_is_not_read(cli, monkeypatch):
    Path("kept/experiment.toml").unlink()
    os.mkfifo("kept/experiment.toml")
    writer = os.open("kept/experiment.toml", os.O_RDWR)
    monkeypatch.setattr(
        "preyscope.engine.support.limits.FILE_BYTES", 1
    )  # A read then returns, and cannot hang the test.
    os.write(writer, b"marker")
    err = cli("export kept --csv -")[2]
    os.close(writer)
    assert "a pipe or a device" in err
