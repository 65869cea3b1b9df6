"""Any model file gives a model that runs, or an error that is meant for its author."""

import contextlib
import re

import pytest
from helpers import in_tiles
from hypothesis import given, settings
from hypothesis import strategies as st
from preyscope.engine import Experiment, InputError

FILE = """
threshold = 1e-9
predators = ["P"]
traits = ["u"]
forcing = 3
[parameters]
n = 3
p = 0.1
[lattices]
i = { size = "n", edge = "periodic" }
j = { size = "n", edge = "mirror" }
k = { size = 2, edge = "zero" }
[tables]
"A[i,k]" = [[1, 2], [3, 4], [5, 6]]
"w[j]" = "uniform()"
[functions]
"f(v)" = "v*(1 - v)"
"near(V)" = "V[i-1] + V[i+1]"
[state]
"N[i]" = "0.1*i"
"G[i,k]" = 0.5
P = 0.2
u = 0
[let]
"B[i]" = "f(N[i])*exp(-P - sum(k, A[i,k]*G[i,k]))"
[next]
"N[i]" = "B[i] + p*near(B)"
"G[i,k]" = "G[i,k-1]*w[i]"
P = "if(P < 1e-3, 1e-3, P[t-1]*largest(j, N[j]))*exp(p*normal())"
u = "u + sin(2*pi*t/3)"
[outputs]
mass = "sum(i, N[i]) + P"
"""
PIECES = re.findall(r"\w+|\s+|.", FILE)
SUBSCRIPTS = st.sampled_from(["i", "j", "k", "i+1", "j-4", "2*k", "n+1-i", "1", "0", "n", "t-2", "i,k", "k,i", "j,k-1"])
LEAVES = st.sampled_from(["P", "u", "t", "i", "k", "n", "p", "0", "2", "1e308", "normal()", "N[i]", "near(N)"])
SITES = st.builds("{}[{}]".format, st.sampled_from("NGBAwP"), SUBSCRIPTS)
FORMULAS = st.recursive(
    LEAVES | SITES,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(["+", "*", "/", "^", "%", "<=", "and"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["f", "near", "sqrt", "floor", "not ", "-"]), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["sum", "largest", "smallest"]), st.sampled_from("ijk"), inner)
        | st.builds("if({}, {}, {})".format, inner, inner, inner)
    ),
    max_leaves=5,
)


def computed(text):
    return in_tiles(Experiment(text, set={"transient": 2, "steps": 3}, measures="mean,lyapunov"))


def test_the_file_that_is_fuzzed_is_sound():
    assert computed(FILE)["mean_mass"] > 0


@pytest.mark.slow
@settings(max_examples=60)
@given(st.sampled_from(["B[i] + p*near(B)", "G[i,k-1]*w[i]", "sum(i, N[i]) + P", "0.1*i", "uniform()"]), FORMULAS)
def test_any_formula_in_any_place(old, new):
    with contextlib.suppress(InputError):
        assert computed(FILE.replace(f'"{old}"', f'"{new}"')).share == 1


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(PIECES) - 1), st.sampled_from(["", *PIECES])), min_size=1, max_size=3))
def test_any_words_in_the_place_of_others(changes):
    text = "".join(dict(changes).get(place, piece) for place, piece in enumerate(PIECES))
    try:
        assert Experiment(text, measures="mean").labels
    except InputError as error:
        assert "\n" not in str(error)


def test_a_sum_along_an_index_that_nothing_else_has():
    result = computed(FILE.replace('"u + sin(2*pi*t/3)"', '"u"').replace("u = 0", 'u = "sum(j, p)"'))
    assert result["mean_u"] == pytest.approx(0.3)
