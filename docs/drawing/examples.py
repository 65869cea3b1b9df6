"""This script draws the pictures of the manual's examples, each by the command that stands above it on its page."""

import contextlib
import re
import shlex
import tempfile
from pathlib import Path

from images import DOCS, IMAGES, store
from PIL import Image
from preyscope.tui.cli import main

_FILE = re.compile(r"```(?:toml|csv)\n(# ([\w.-]+)\n.*?)```", re.DOTALL)
_COMMAND = re.compile(r"^preyscope (?!open)(.*)(?:\n```\n\n!\[.*\]\(.*/(.*)\))?", re.MULTILINE)

for page in [*sorted(DOCS.glob("how-to/*.md")), DOCS / "reference/fluctuations.md"]:
    text = re.sub(r"```bash.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for contents, name in _FILE.findall(text):
            Path(name).write_text(contents)
        for command, name in _COMMAND.findall(text):
            if name:
                assert not main([*shlex.split(command), "--png", name])
                store(Image.open(name), IMAGES / name)
            elif re.search("--(pdf|png|out) |^resume", command):  # What it writes may be the target of a later one.
                assert not main(shlex.split(command))
