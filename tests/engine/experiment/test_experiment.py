import codecs
import contextlib
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import LOGISTIC
from hypothesis import given
from hypothesis import strategies as st
from preyscope.engine import Experiment, InputError, load, run
from preyscope.engine.execution import Grid, Plan
from preyscope.engine.experiment import dumps, loads
from preyscope.engine.models import BUILT_IN
from preyscope.engine.support.numbers import parse_number

FILE = """format = 1
model = "mutating-prey"
measures = ["survival"]

[about]
title = "Café"

[set]
alpha = inf
c = 2.5

[sweep]
p = "0:0.5:6"
"""


@pytest.mark.parametrize(
    ("text", "number"),
    [("1e6", 1e6), ("22/30", 22 / 30), (" 22 / 30 ", 22 / 30), ("INF", math.inf), ("∞", math.inf), ("−0.5", -0.5),
     ("1e−3", 1e-3), ("- 2", -2), ("1 000 000", 1e6), ("1\u202f000", 1000), ("１２", 12), ("½", 0.5)],
)  # fmt: skip
def test_numbers_as_people_type_them(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    "text", ["nan", "", "1/0", "0,5", "1,000", "1 2", "100 200 300", "0.5 100", "10⁶", "1½", "two", True, None, [1]]
)
def test_what_is_not_one_number_is_refused(text):
    with pytest.raises(InputError):
        parse_number(text)


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + FILE.encode(),
        FILE.encode("utf-16"),
        FILE.encode("utf-16-le"),
        FILE.encode("cp1252"),
        FILE.replace("\n", "\r\n").encode(),
        FILE.replace("\n", "\r").encode(),
        FILE.upper().replace("CAFÉ", "Café").encode(),
        FILE.replace("alpha = inf", "α = ∞").replace("2.5", "5/2").replace('"0:0.5:6"', "“0 : 0.5 : 6”").encode(),
    ],
)
def test_files_as_people_save_them(data):
    Path("e.toml").write_bytes(data)
    assert load("e.toml") == loads(FILE)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("alpha", "alhpa"), ["set", "did you mean 'alpha'"]),
        (("[set]", "[sett]"), ["did you mean 'set'"]),
        (("survival", "survivl"), ["measures", "did you mean 'survival'"]),
        (("2.5", "nan"), ["set: c", "not a number"]),
        (("2.5", "true"), ["set: c", "not a number"]),
        (("2.5", "-1"), ["set: c", "from 0 up"]),
        (("2.5", "2,5"), ["set: c", "decimal point"]),
        (('"0:0.5:6"', "[]"), ["sweep: p", "from 1 to"]),
        (("0:0.5:6", "0:0.5:0"), ["sweep: p", "from 1 up"]),
        (("0:0.5:6", "0:0.9:6"), ["sweep: p", "from 0 to 0.5"]),
        (("0:0.5:6", "0,1, 0,2"), ["sweep: p", "ambiguous"]),
        (('"0:0.5:6"', "[0,1, 0,2]"), ["line 13", "ambiguous"]),
        (("0:0.5:6", "0,1,0,2"), ["sweep: p", "decimal commas"]),
        (("0:0.5:6", "0:0.5:1e12"), ["limit of 10,000,000"]),
        (('6"', '1e6"\nr_max = "1:2:1e6"'), ["limit of 1,000,000,000"]),
        (("c = 2.5", "prey = 1e9"), ["prey", "to 10000"]),
        (("c = 2.5", "C = 1\nc = 2"), ["twice"]),
        (("format = 1", "format = 2"), ["upgrade"]),
        (('"mutating-prey"', '"~nobody.toml"'), ["cannot be read"]),
        (('"mutating-prey"', '"\\u0000.toml"'), ["cannot be the name of a file"]),
        (("[set]", "[set"), ["line 8"]),
        (("Café", "x" * 2_000_000), ["limit of 1,000,000 bytes"]),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_mistake_gets_one_line_with_the_file_the_key_and_the_fix(change, words):
    Path("e.toml").write_text(FILE.replace(*change), "utf-8")
    with pytest.raises(InputError) as caught:
        load("e.toml")
    message = str(caught.value)
    assert message.startswith("e.toml: ") and "\n" not in message
    assert [word for word in words if word not in message] == [], message


def test_axis_values_are_the_decimals_that_one_would_type():
    assert Experiment("mutant-3", sweep={"c": "0:1:11"}).axes[0].values.tolist() == [k / 10 for k in range(11)]


def test_the_order_of_cells_visits_each_once_and_coarse_first():
    grid = Grid(Experiment("mutant-3", sweep={"c": "0:1:13", "r": "0:1:40", "p": [0, 0.1, 0.2]}))
    np.testing.assert_array_equal(grid.cells(0, grid.positions), np.arange(13 * 40 * 3))
    c, r, *_ = np.unravel_index(grid.cells(0, grid.positions // 16), grid.shape)
    assert (set(c), set(r)) == (set(range(0, 13, 2)), set(range(0, 40, 8)))


def test_averaging_and_linked_axes():
    whole = Experiment(LOGISTIC, sweep={"r": "2.1:2.9:5", "x0": [0.2, 0.3]}, measures="mean")
    r = np.linspace(2.1, 2.9, 5)
    np.testing.assert_allclose(run(whole.replace(average="r"))["mean_x"], [np.mean(1 - 1 / r)] * 2)
    linked = run(whole.replace(sweep={"x0": [0.2, 0.3]}, linked={"x0": {"r": [2, 2.5]}}))
    np.testing.assert_allclose(linked["mean_x"], [0.5, 0.6])


@st.composite
def experiments(draw):
    model = draw(st.sampled_from(list(BUILT_IN.values())))
    fixed, swept = {}, {}
    for each in draw(st.lists(st.sampled_from(model.parameters), unique_by=lambda each: each.name, max_size=5)):
        value = st.floats(each.low, min(each.high, 1e9)) | (st.just(math.inf) if each.infinite else st.nothing())
        if each.choices or each.whole:
            value = (
                st.sampled_from(each.choices) if each.choices else st.integers(1, 1 if each.name == "invader" else 9)
            )
        how = "set" if each.name == "replicates" else draw(st.sampled_from(["set", "list", "range"]))
        if how == "set":
            fixed[each.name] = draw(value)
        elif how == "list" or each.choices or each.whole:
            swept[each.name] = draw(st.lists(value, min_size=1, max_size=4))
        else:
            ends = [draw(value.filter(math.isfinite)) for _ in "ab"]
            swept[each.name] = f"{ends[0]!r}:{ends[1]!r}:{draw(st.integers(1, 5))}"
    measures = draw(st.lists(st.sampled_from(["mean", "total", "lyapunov", "regime"]), min_size=1))
    average = draw(st.lists(st.sampled_from(list(swept)))) if swept else []
    return Experiment(
        model, set=fixed, sweep=swept, measures=measures, average=average, about={"title": draw(st.text())}
    )


@given(experiments())
def test_any_experiment_survives_its_file(experiment):
    assert loads(dumps(experiment)) == experiment
    assert experiment.replace(sweep={axis.name: axis.text for axis in experiment.axes}) == experiment


KEYS = "model measures average follow keep bins variables set.c set.prey sweep.p sweep.alpha sweep linked.p.c"
KEYS += " linked.p steps format"
KEYS += " view.show view.x view.limits view.limits.survivors window.N1 scout.p scout.c choices.c about.title"
VALUES = st.sampled_from(
    ["1", "-1", "nan", "inf", "1e400", "9" * 400, "true", "[]", "[[1]]", "{}", "{a=1}", '""', '"p"', '"1:2:3"', '"0:1"',
     '"a.toml"', '"\\u0000.toml"', '"~x.toml"', "[1, 2]", '["*"]', "1979-05-27", '"orbit"', '"density"',
     '"basin"', '":"']
)  # fmt: skip


@given(st.text() | st.binary().map(lambda data: data.decode("latin-1")))
def test_any_text_gives_an_experiment_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert isinstance(loads(text), Experiment)


@given(st.dictionaries(st.sampled_from(KEYS.split()), VALUES, max_size=3))
def test_any_entries_give_an_experiment_or_a_clear_error(entries):
    entries = {"model": '"mutating-prey"', "sweep.p": '"0:0.5:2"'} | entries
    with contextlib.suppress(InputError):
        experiment = loads("\n".join(f"{key} = {value}" for key, value in entries.items()))
        assert loads(dumps(experiment)) == experiment


def test_an_experiment_never_changes():
    with pytest.raises(AttributeError, match="replace"):
        Experiment("henon").measures = ("mean",)


def test_a_sweep_over_sizes_has_the_species_of_its_largest_and_is_checked_at_both_ends():
    sizes = Experiment(
        "twin-lattice", set={"scenario": "one-mutating"}, sweep={"prey": [2, 3, 1], "predators": "4:2:3"}
    )
    assert sizes.labels == ["N1", "N2", "N3", "P1", "P2", "P3", "P4"] and len(Plan(sizes).shapes) == 9
    with pytest.raises(InputError, match="there is no type 3"):
        sizes.replace(set={"scenario": "one-mutating", "invader": 3})
    with pytest.raises(InputError, match="2,000 sizes"):
        Experiment("mutating-prey", sweep={"prey": "1:2001:2001"}, measures="total")


@pytest.mark.parametrize("marks", ['"""', "'''"])
def test_mending_leaves_long_strings_alone(marks):
    notes = "with b = 1/2\nc = half of it\nlist = [0,5, 1,5]\n"
    experiment = loads(f'model = "henon"  # it\'s\n[about]\nnotes = {marks}\n{notes}{marks}\n[set]\nb = 3/10\n')
    assert (experiment.about["notes"], experiment.values["b"]) == (notes, 0.3)


def test_edit_merges_where_replace_warns():
    plane = Experiment(
        "mutant-3",
        set={"p": 0.1},
        sweep={"c": "0:1:5", "r": "3:4:5"},
        view={"x": "c", "y": "r"},
        scout={"c": 2, "r": 2},
    )
    with pytest.warns(UserWarning, match="use edit"):
        assert "c" in plane.replace(set={"c": 1}).swept
    line = plane.edit(set={"c": 1}, view={"show": "alive"}).document()
    assert (line["set"], line["sweep"], line["scout"]) == ({"p": 0.1, "c": 1}, {"r": "3:4:5"}, {"r": 2})
    assert line["view"] == {"y": "r", "show": ["alive"]}
    assert list(plane.edit(sweep={"p": [0, 0.1]}).swept) == ["c", "r", "p"] and plane.edit() == plane


def test_run_wants_an_experiment():
    with pytest.raises(InputError, match=r"presets\.load"):
        run("mullan2016/fig1a")
