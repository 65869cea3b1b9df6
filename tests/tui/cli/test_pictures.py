"""Pictures as files: their formats, the experiments inside them, and the command `figure`."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import LOGISTIC, model_file
from PIL import Image
from PIL.PngImagePlugin import PngInfo
from preyscope.engine import Experiment, run
from preyscope.tui import save_plot
from preyscope.tui.shared.picture_file import read_picture
from preyscope.tui.shared.summaries import distinctions

LINE = "--sweep r=2.5:3.9:6 --transient 50 --steps 100"


@pytest.fixture(autouse=True)
def model(own_folders):
    Path("rates.csv").write_text("0.9\n1.0\n")
    tables = '[lattices]\ni = 2\n[tables]\n"k[i]" = "rates.csv"\n'
    text = model_file({"x": "r*x*(1 - x)*sum(i, k[i])/1.9"}, {"x": 0.3}, r=4.0)
    Path("voles.toml").write_text(f'# Mühl & <Sons>, \\ "α"\n{tables}{text}', "utf-8")


def svg_texts(path):
    elements = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(element.itertext()).strip() for element in elements]


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_a_picture_gives_its_table_and_itself_again_with_no_other_file(cli, kind):
    assert cli(f"run voles.toml {LINE} --measure orbit,lyapunov --view title=Öl --{kind} a.{kind} --csv a.csv")[0] == 0
    Path("voles.toml").unlink(), Path("rates.csv").unlink()
    assert cli(f"run a.{kind} --csv b.csv --{kind} b.{kind}") == (0, "", "")
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    assert Path(f"a.{kind}").read_bytes() == Path(f"b.{kind}").read_bytes()
    assert read_picture(Path(f"a.{kind}")).experiments[0].model.name == "voles"


def test_the_size_is_in_millimetres_and_text_stays_text(cli):
    view = r"--view size=85x60 --view 'title=$5 to $6; a_b^2 \x' --view xlabel=Growth"
    assert cli(f"run voles.toml {LINE} {view} --pdf a.pdf --png a.png --svg a.svg") == (0, "", "")
    pdf = Path("a.pdf").read_bytes()
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+)", pdf).groups()
    assert [float(points) * 25.4 / 72 for points in box] == pytest.approx([85, 60])
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    with Image.open("a.png") as image:
        assert [pixels * 25.4 / image.info["dpi"][0] for pixels in image.size] == pytest.approx([85, 60], abs=0.1)
    assert {r"$5 to $6; a_b^2 \x", "Growth"} <= set(svg_texts("a.svg"))


def test_the_name_of_a_picture_decides_its_format(cli):
    status, _, err = cli("run voles.toml --png z.pdf --png z.jpg")
    assert not status and "z.pdf is written as PDF" in err and "z.jpg is written as PNG" in err
    assert Path("z.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("measures", ["lyapunov,orbit", "mean,lyapunov", "regime,lyapunov --sweep x0=0.1:0.2:2"])
def test_every_measure_is_drawn(cli, measures):
    cli(f"run voles.toml {LINE} --measure {measures} --svg a.svg")
    assert len(re.findall('id="axes_', Path("a.svg").read_text("utf-8"))) >= 2
    assert "exponent" in re.sub(r"\s", "", "".join(svg_texts("a.svg")))


def picture_with(text):
    chunks = PngInfo()
    chunks.add_itxt("preyscope", text)
    Image.new("RGB", (1, 1)).save("made.png", pnginfo=chunks)


@pytest.mark.parametrize(
    "text",
    [
        'model = "code.py:f"',
        'model = "voles.toml"',
        'model = "mutant-3"\ncases = "rates.csv"',
        "[[panels]]\nexperiment = 'model = \"code.py:f\"'",
    ],
)
def test_a_picture_runs_no_code_and_reads_no_file(cli, text):
    Path("code.py").write_text("open('ran', 'w')")
    picture_with(text)
    status, _, err = cli("run made.png")
    assert status == 2 and "reads no other file" in err and not Path("ran").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "carries no experiment"), ("format = 9\npanels = []", "upgrade"), ("panels = 3", "damaged"), ("[", "TOML")],
)
def test_a_foreign_or_damaged_picture_is_refused(cli, text, message):
    picture_with(text)
    status, _, err = cli("run made.png")
    assert status == 2 and message in err


def test_figure_letters_its_targets_and_each_letter_leads_back(cli):
    cli("run voles.toml --sweep r=2,3.2 --view kind=cobweb --png webs.png")
    cli(f"run voles.toml {LINE} --measure mean --out saved")
    line = "figure saved webs.png henon --view title=All --view size=170 --columns 2 --svg all.svg"
    assert cli(line) == (0, "", "") and {"All", "(a)", "(b)", "(c)", "(d)"} <= set(svg_texts("all.svg"))
    assert cli("run all.svg:c --csv -") == cli("run webs.png --csv -")
    assert cli("run all.svg:a --csv -") == cli("export saved --csv -")
    assert "as in all.svg:a" in cli("run all.svg")[2] and "unknown panel" in cli("run all.svg:e")[2]
    assert (
        not cli("figure all.svg --svg again.svg")[0] and Path("again.svg").read_bytes() == Path("all.svg").read_bytes()
    )
    assert "would replace" in cli("figure saved webs.png --png webs.png")[2]


def test_figure_prints_two_models_and_their_difference(cli):
    status, out, _ = cli("figure mutant-2 mutant-3 --sweep r=2:3:5 --measure lyapunov --steps 50 --difference")
    assert not status and re.findall(r"^\(.\).*", out, re.MULTILINE) == [
        "(a)  mutant-2",
        "(b)  mutant-3",
        "(c)  from (a) to (b)",
    ]


def test_python_writes_the_file_that_the_command_line_does(cli):
    cli(f"run voles.toml {LINE} --measure mean --view size=90 --pdf a.pdf")
    experiment = Experiment(
        "voles.toml", sweep={"r": "2.5:3.9:6"}, set={"transient": 50, "steps": 100}, measures="mean"
    )
    save_plot(run(experiment), "b.pdf", size=90)
    assert Path("a.pdf").read_bytes() == Path("b.pdf").read_bytes()


@pytest.mark.parametrize(
    ("options", "entry"),
    [
        ("--sweep r=3:4:50 --view kind=series", "envelope=r"),
        ("--sweep r=3:4:5 --sweep c=1,2", "envelope=c"),
        ("--measure orbit,lyapunov", "beneath=lyapunov"),
        ("--measure orbit,lyapunov", "contour=lyapunov"),
        ("--sweep r=3:4:5", "nullclines=true"),
        ("--sweep r=3:4:5", "style=lines"),
        ("--sweep r=3:4:5 --measure mean", "clabel=A"),
        ("--sweep r=3:4:5 --sweep c=1:2:3", "log=regime"),
        ("--sweep r=3:4:5", "limits.y=0:1"),
        ("--measure mean", "xlabel=A"),
        ("", "size=85x60"),
        ("", "x=y"),
    ],
)
def test_an_entry_of_the_view_that_has_no_effect_says_so(cli, options, entry):
    _, _, err = cli(f"run mutant-3 --transient 9 --steps 9 {options} --view {entry}")
    assert re.search(f"warning: {re.split('[=.]', entry)[0]}.* has no effect", err)


def test_a_difference_is_of_one_column_whatever_the_order_of_the_variables(cli):
    for name, order in (("one", "xy"), ("two", "yx")):
        Path(f"{name}.toml").write_text(
            model_file({v: f"{v}/2 + {v == 'x':d}*a + b" for v in order}, dict.fromkeys(order, 1), a=1.0, b=1.0)
        )
    code, _, warning = cli(
        "figure one.toml two.toml --sweep a=1:2:3 --sweep b=1:2:3 --measure mean,range --difference --svg d.svg"
    )
    assert code == 0 and "a difference shows only mean_x; for another, add --view show=min_x" in warning
    assert "from (a) to (b), 0 everywhere" in " ".join(svg_texts("d.svg"))


def test_titles_tell_apart_two_tests_and_two_versions_of_one_model():
    plain = {"sweep": {"r": "2:3:3"}, "measures": "mean"}
    tested = [Experiment(LOGISTIC, **plain, where=test) for test in ("mean_x > 0.6", None)]
    assert distinctions(tested) == ["where mean_x > 0.6", ""]
    edited = [Experiment(model_file({"x": formula}, {"x": 0.3}, r=2.0), **plain) for formula in ("r*x", "x/r", "r*x")]
    assert [each[-9:] for each in distinctions(edited)] == ["version 1", "version 2", "version 1"]
