"""These tests cover what preyscope asks of the system and of its libraries."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ABSENCES = {
    "fcntl": "sys.modules['fcntl'] = None",
    "termios": "sys.modules['termios'] = None",
    "os.nice": "del os.nice",
    "os.fchown": "del os.fchown",
    "mmap.MADV_RANDOM": "del mmap.MADV_RANDOM",
    "signal.SIGHUP": "del signal.SIGHUP",
}
WINDOWS = """
sys.modules.update(dict.fromkeys(["fcntl", "termios", "tty", "pty", "resource", "pwd", "grp"]))
del os.nice, os.setpriority, os.fchmod, os.fchown, os.tcgetpgrp, os.getpgrp, os.setsid, select.poll, select.POLLHUP
del signal.SIGHUP, signal.SIGQUIT, signal.SIGKILL, mmap.MADV_RANDOM, mmap.MADV_DONTNEED
"""
MAIN = "from preyscope.tui.cli import main; sys.exit(main())"


def python(absence, script, *words):
    command = [sys.executable, "-c", f"import mmap, os, select, signal, sys\n{absence}\n{script}", *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("name", ABSENCES)
def test_importing_the_engine_names_what_is_missing(name):
    last = python(ABSENCES[name], "import preyscope.engine").stderr.splitlines()[-1]
    assert last.startswith(f"ImportError: this Python has no {name},") and "WSL" in last


@pytest.mark.parametrize("line", ["", "run --model henon", "runs", "verify", "completion bash", "--version", "--help"])
def test_without_unix_a_command_works_or_says_one_line(line):
    done = python(WINDOWS, MAIN, *line.split())
    if line == "--help":
        assert done.returncode == 0 and not done.stderr
    else:
        assert done.returncode == 1 and done.stderr.count("\n") == 1 and "WSL" in done.stderr


def test_a_missing_dependency_is_one_line():
    done = python("sys.modules['numpy'] = None", MAIN, "runs")
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "numpy is missing" in done.stderr


@pytest.mark.parametrize(
    ("extra", "name", "too_old"),
    [("pandas", "pandas", "2.2.1"), ("xarray", "pandas", "2.2.1"), ("figures", "matplotlib", "3.8.3")],
)
def test_no_extra_allows_a_release_that_was_built_for_numpy_1(extra, name, too_old):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]

    def required(extra):
        for requirement in map(Requirement, project["optional-dependencies"][extra]):
            yield requirement
            if requirement.name == "preyscope":
                for other in requirement.extras:
                    yield from required(other)

    assert any(each.name == name and too_old not in each.specifier for each in required(extra))
