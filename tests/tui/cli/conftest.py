import re
import shlex

import pytest
from preyscope.tui.cli import main


@pytest.fixture
def cli(capfd):
    """Runs a command line in this process, and gives its status, its output and its errors."""

    def call(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        out, err = capfd.readouterr()
        return status, out, re.sub(r"(?m)^\[[#.]+\] .*\n", "", err)  # progress shows only on a slow day

    return call
