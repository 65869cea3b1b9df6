"""The examples in the docs run as they stand."""

import math
import re
import shlex
from pathlib import Path

import pytest
from preyscope import presets
from preyscope.tui.cli import main
from preyscope.tui.cli.arguments import parse

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page, *languages):
    text = (DOCS / page).read_text("utf-8")
    return [body for language, body in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL) if language in languages]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=name_of)
def test_the_files_and_commands_of_a_page(page, capfd):
    for body in blocks(page, "toml", "csv"):
        if name := re.match(r"# ([\w-]+\.(?:toml|csv))", body):
            Path(name[1]).write_text(body)
    for line in "".join(blocks(page, "sh")).splitlines():
        command, output = re.fullmatch(r"preyscope (.*?)(?: > ([\w.-]+))?", line).groups()
        status, (out, err) = main(shlex.split(command)), capfd.readouterr()
        if command.startswith("open"):  # It gets as far as it can with no terminal, which is to have its scene.
            assert "the app needs a terminal" in err, (line, err)
            continue
        assert not status and (out or re.search("--(csv|png|pdf|delete|detach)", line)), (line, err)
        assert "diverged" not in out or page.parent.name == "reference", line
        if output:
            Path(output).write_text(out)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_other_commands_of_a_page_are_spelt_right(page):
    """These take too long to run, or stand for any of the user's files."""
    indented = re.findall(r"^    (preyscope .*?)(?:  .*)?$", page.read_text("utf-8"), re.MULTILINE)
    for line in [*"".join(blocks(page, "bash")).splitlines(), *indented]:
        if line.startswith("preyscope"):
            assert parse(shlex.split(line, comments=True)[1:]).command


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_of_a_page_lead_somewhere(page):
    def prose(path):
        return re.sub(r"```.*?```|`[^`\n]*\]\([^`\n]*`", "", path.read_text("utf-8"), flags=re.DOTALL)

    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.is_file(), file
        headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w\- ]", "", x.lower()).replace(" ", "-") for x in headings], anchor


def test_the_gallery_has_every_figure_of_the_papers():
    shown = set((DOCS / "gallery.md").read_text("utf-8").split())
    assert {name for name in presets.ids() if re.match(r"\w+\d/fig", name)} <= shown


@pytest.mark.slow
def test_the_python_examples():
    names = {}
    for body in blocks("reference/python.md", "python"):
        exec(body, names)
    assert list(names["table"].columns) == ["r", "lyapunov"] and Path("hunt.png").stat().st_size
    assert names["chaotic"].size and 0 < names["survival"].mean() < 1


@pytest.mark.slow
def test_the_python_example_of_many_parameters():
    names = {}
    exec(*blocks("how-to/many-parameters.md", "python"), names)
    # Cod can just grow when rare, among sprat at their own equilibrium.
    exposed = 0.9 * (1 - 0.1 / 1.2)
    assert names["edge"]["E"] == pytest.approx([-math.log(1 - 0.6 * 3 * exposed / (1 + 1.8 * exposed)) - 0.25])
    assert 0 < len(names["safe_rates"]) < 256 and list(names["indices"]["parameter"]) == ["E", "F"]


@pytest.mark.slow
def test_the_python_example_of_pictures():
    names = {}
    exec(*blocks("how-to/paper-figures.md", "python"), names)
    assert Path("both.pdf").read_bytes().startswith(b"%PDF") and names["left"].get_title() == "Rare mutation"


@pytest.mark.slow
def test_the_python_example_of_data():
    names = {}
    exec(*blocks("how-to/data.md", "python"), names)
    assert names["result"]["low"] < names["result"]["estimate"] < names["result"]["high"]


def test_the_references_are_the_works_that_the_code_cites():
    source = " ".join(path.read_text("utf-8") for path in (DOCS.parent / "engine").rglob("*.py"))
    citation = r"\b([A-Z][A-Za-zö]+)(?:, \w+)*(?: and (?:[Vv]an )?(?:de )?\w+| et al\.)? \(?((?:19|20)\d\d)\b"
    cited = set(re.findall(citation, re.sub(r"\s*\n\s*#?\s*", " ", source)))
    listed = set(
        re.findall(r"^\| (\w+),[^(|]*\((\d{4})\)", (DOCS / "reference/sources.md").read_text("utf-8"), re.MULTILINE)
    )
    authors_of_models = {"Abernethy", "Glass", "McCartney", "Mullan", "Kot", "Smith"}
    assert {work for work in cited if work[0] not in authors_of_models} == listed
