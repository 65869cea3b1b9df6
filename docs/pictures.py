"""This script draws the pictures of the worked examples, each by the command that stands above it on its page."""

import contextlib
import re
import shlex
import tempfile
from pathlib import Path

from PIL import Image
from preyscope.tui.cli import main

DOCS = Path(__file__).resolve().parent
WIDTH = 900

page = "".join(
    (DOCS / name).read_text("utf-8")
    for name in ("invasion.md", "many-parameters.md", "risk.md", "fluctuations.md", "data.md", "pictures.md")
)
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    for model, name in re.findall(r"```toml\n(# (\S+)\n.*?)```", page, re.DOTALL):
        Path(name).write_text(model)
    for command, name in re.findall(r"^preyscope (.*)(?:\n```\n\n!\[.*\]\((.*)\))?", page, re.MULTILINE):
        if not name:  # A command that writes a picture or saves a run may be the target of a later one.
            assert not (re.search("--(pdf|png|out) ", command) and main(shlex.split(command)))
            continue
        assert not main([*shlex.split(command), "--png", name])
        image = Image.open(name).convert("RGB")
        image.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
        image.quantize(256, Image.Quantize.FASTOCTREE).save(DOCS / name, optimize=True)
