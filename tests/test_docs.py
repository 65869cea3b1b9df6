"""The examples in the docs run as they stand."""

import math
import re
import shlex
from pathlib import Path

import pytest
from preyscope.tui.cli import main

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, *languages):
    text = (DOCS / page).read_text("utf-8")
    return [body for language, body in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL) if language in languages]


@pytest.mark.parametrize(
    ("page", "commands"),
    [
        ("own-models.md", 9),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in (
                ("invasion.md", 6),
                ("regimes.md", 4),
                ("many-parameters.md", 8),
                ("risk.md", 6),
                ("fluctuations.md", 3),
                ("data.md", 5),
                ("pictures.md", 9),
            )
        ),
    ],
)
def test_the_model_files_and_their_commands(page, commands, capfd):
    for body in blocks(page, "toml", "csv"):
        Path(body.partition("\n")[0].removeprefix("# ").partition(":")[0]).write_text(body)
    lines = "".join(blocks(page, "sh")).splitlines()
    assert len(lines) == commands
    for line in lines:
        command, output = re.fullmatch(r"(.*?)(?: > ([\w.-]+))?", line).groups()
        status, (out, err) = main(shlex.split(command)[1:]), capfd.readouterr()
        assert not status and (out or re.search("--(csv|png|pdf) ", line)) and "diverged" not in out, (line, err)
        if output:
            Path(output).write_text(out)


@pytest.mark.slow
def test_the_python_examples():
    names = {}
    for body in blocks("python.md", "python"):
        exec(body, names)
    assert list(names["table"].columns) == ["r", "lyapunov"] and Path("hunt.png").stat().st_size
    assert names["chaotic"].size and 0 < names["survival"].mean() < 1


@pytest.mark.slow
def test_the_python_example_of_many_parameters():
    names = {}
    exec(*blocks("many-parameters.md", "python"), names)
    # Cod can just grow when rare, among sprat at their own equilibrium.
    exposed = 0.9 * (1 - 0.1 / 1.2)
    assert names["edge"]["E"] == pytest.approx([-math.log(1 - 0.6 * 3 * exposed / (1 + 1.8 * exposed)) - 0.25])
    assert 0 < len(names["safe_rates"]) < 256 and list(names["indices"]["parameter"]) == ["E", "F"]


@pytest.mark.slow
def test_the_python_example_of_pictures():
    names = {}
    exec(*blocks("pictures.md", "python"), names)
    assert Path("both.pdf").read_bytes().startswith(b"%PDF") and names["left"].get_title() == "Rare mutation"


@pytest.mark.slow
def test_the_python_example_of_data():
    names = {}
    exec(*blocks("data.md", "python"), names)
    assert names["result"]["low"] < names["result"]["estimate"] < names["result"]["high"]


def test_the_references_are_the_works_that_the_code_cites():
    source = " ".join(path.read_text("utf-8") for path in (DOCS.parent / "engine").rglob("*.py"))
    citation = r"\b([A-Z][A-Za-zö]+)(?:, \w+)*(?: and (?:[Vv]an )?(?:de )?\w+| et al\.)? \(?((?:19|20)\d\d)\b"
    cited = set(re.findall(citation, re.sub(r"\s*\n\s*#?\s*", " ", source)))
    listed = set(re.findall(r"^\| (\w+),[^(|]*\((\d{4})\)", (DOCS / "references.md").read_text("utf-8"), re.MULTILINE))
    authors_of_models = {"Abernethy", "Glass", "McCartney", "Mullan", "Kot", "Smith"}
    assert {work for work in cited if work[0] not in authors_of_models} == listed
