from pathlib import Path

from helpers import LOGISTIC
from preyscope.tui.cli import main
from preyscope.tui.shared.sources import Origin
from preyscope.tui.workspace.picker.entries import FOLDER, branches
from preyscope.tui.workspace.picker.folder import openable


def test_it_lists_what_can_be_opened_and_runs_nothing():
    Path("m.toml").write_text(LOGISTIC)
    Path("e.toml").write_text('model = "m.toml"')
    Path("f.py").write_text(
        "import preyscope\nopen('ran', 'w')\n@model(state={\n})\ndef voles(x): ...\ndef other(): ..."
    )
    for name in ("pyproject.toml", "counts.csv", "photo.png", "other.npz", "script.py"):
        Path(name).write_text("[project]\n")
    Path("broken.toml").symlink_to("nowhere")
    outputs = "--csv t.csv --npz t.npz --svg t.svg --png t.png --pdf t.pdf --out saved"
    assert not main(f"run m.toml --sweep r=2,3 --measure mean {outputs}".split())
    assert openable(Path()) == [
        (Origin.PYTHON_FUNCTION, "f.py:voles"),
        (Origin.MODEL_FILE, "m.toml"),
        (Origin.EXPERIMENT_FILE, "e.toml"),
        (Origin.SAVED_RUN, "saved"),
        (Origin.TABLE, "t.csv"),
        (Origin.TABLE, "t.npz"),
        *((Origin.PICTURE, f"t.{kind}") for kind in ("pdf", "png", "svg")),
    ]
    folder = branches()[0]
    scenes = [entry.scene() for entry in folder.leaves() if not entry.runs_code]
    assert folder.label == FOLDER and {scene.experiment.model.name for scene in scenes} == {"m"}
    assert not Path("ran").exists()
