import os
from pathlib import Path

import pytest
from helpers import preyscope


def completions(line):
    asking = {"_ARGCOMPLETE": "1", "_ARGCOMPLETE_IFS": "\n", "_ARGCOMPLETE_STDOUT_FILENAME": "out"}
    preyscope(env=os.environ | asking | {"COMP_LINE": line, "COMP_POINT": str(len(line))})
    return sorted(Path("out").read_text().split())


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("ru", ["run", "runs"]),
        ("run mullan2016/fig6", ["mullan2016/fig6a", "mullan2016/fig6b"]),
        ("run --model mutant", ["mutant-1", "mutant-2", "mutant-3"]),
        ("run --measure regime,ly", ["regime,lyapunov"]),
        ("run mullan2016/fig1a --set gr", ["growth="]),
        ("run no-such-preset --set gr", []),
        ("verify --only d", ["differs"]),
    ],
)
def test_completes(line, expected):
    assert completions(f"preyscope {line}") == expected


def test_the_script_registers_the_command():
    assert "complete " in (script := preyscope("completion").stdout) and "preyscope" in script
