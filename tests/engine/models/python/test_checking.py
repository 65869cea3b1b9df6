"""A function means what it means in Python, or is refused."""

import collections
import math

import numba
import numpy as np
import pytest
from helpers import measure, model_file
from preyscope.engine import Experiment, InputError, model
from preyscope.engine.models.python.checking import _limit_on_lines, _TooLong
from preyscope.engine.models.python.snapshot import snapshot
from preyscope.engine.support.functions import has_while_loop

STARTS = [-7.5, -1.0, 0.3, 0.5, 0.8, 1.0, 1.5, 8.0, 49.0, 1000.0, 2.0**29]


def first_steps(function, starts=STARTS):
    return measure(function, "orbit", {"x0": starts}, transient=0, steps=1)["x"][:, 0].tolist()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: math.remainder(x, 1.0) + math.fmod(x, 0.7),
        lambda x: x % 0.1 + x % -0.3 + x // 0.1,
        lambda x: math.floor(math.log10(abs(x))) + np.floor(np.log2(abs(x))),
        lambda x: math.log(abs(x), 2) + np.clip(x, 0, None) + np.clip(x, a_min=None, a_max=1),
    ],
)
def test_traced_functions_agree_with_python(function):
    decorated = model({"x": 0.8})(function)
    assert "[next]" in Experiment(decorated).document()["model"]
    assert first_steps(decorated) == pytest.approx([function(x) for x in STARTS], rel=1e-14)


def test_the_remainder_in_a_model_file_has_the_bits_of_pythons():
    assert first_steps(model_file({"x": "x % b"}, {"x": 1}, b=0.1)) == [x % 0.1 for x in STARTS]


@pytest.mark.slow
@pytest.mark.parametrize(
    "function", [lambda x: 2 * x if np.isscalar(x) else 3 * x, lambda x: math.floor(abs(x) ** 0.5)]
)
def test_a_function_that_tracing_gets_wrong_is_compiled(function):
    assert first_steps(model({"x": 0.8})(function)) == [function(x) for x in STARTS]


def catching(x):
    try:
        return math.sqrt(x - 1)
    except ValueError:
        return 0.5


def catching_all(x):
    try:
        return math.sqrt(x - 1) if x < 9 else 0.0
    except Exception:
        return 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "cause"), [(catching, "catches an exception"), (catching_all, "is nan, but 0.5 in Python")]
)
def test_an_except_branch_is_not_ignored(function, cause):
    with pytest.raises(InputError, match=cause):
        Experiment(model({"x": 2.0})(function))


def test_a_function_that_remembers_is_refused_and_its_memory_is_left_alone():
    past = [0.5]

    def remembering(x):
        old, past[0] = past[0], x
        return x * np.exp(1 - old)

    with pytest.raises(InputError, match="keep a state"):
        Experiment(model({"x": 0.5})(remembering))
    assert past == [0.5]


def test_a_function_of_sequences_is_shown_its_wrapper():
    def hunt(state, parameters): ...

    with pytest.raises(InputError, match=r"def step\(x, y, r\): return hunt\(\[x, y\], \[r\]\)"):
        model({"x": 1, "y": 1}, {"r": 2})(hunt)


@pytest.mark.slow
def test_the_step_of_the_differences_comes_from_the_model():
    @model({"x": 1.0, "y": 1.0}, {"c": 2.5, "K": 1e9}, predators="y", threshold=1e-12)
    def host(x, y, c, K):
        return (0.0, 0.0) if int(x < 0) else (x * np.exp(1.5 * (1 - x / K) - y / K), c * x * (1 - np.exp(-y / K)))

    found = measure(host, "equilibrium", {"K": [1e-3, 1, 1e9, 1e13], "c": [0.8, 2.5]})
    prey_alone = (found["x"] > 0) & (found["y"] == 0)
    np.testing.assert_allclose(found["spectral_radius"][prey_alone], [0.8, 2.5] * 4, rtol=1e-6)


@pytest.mark.slow
def test_extinction_is_no_error_in_a_compiled_function():
    @model({"x": 0.5, "y": 0.3}, predators="y", threshold=1e-6)
    def ratio(x, y):
        return (
            (0.0, 0.0)
            if float(x) < 0
            else (x * np.exp(0.5 * (1 - x) - 2 * y / (x + y)), y * np.exp(1.2 * x / (x + y) - 0.3))
        )

    result = measure(ratio, "regime,extinction")
    assert (result["regime"], result["prey_extinct_at"], result["predator_extinct_at"]) == ("extinct", 11, 48)


def digest_with(helper):
    return snapshot(lambda x: helper(x))[1]


def test_a_digest_covers_what_the_function_uses_or_is_never_repeated():
    def vectorised(factor):
        return numba.vectorize(lambda x: factor * x)

    first, second = (collections.namedtuple("Rates", fields)(1.0, 2.0) for fields in ("r K", "K r"))
    for one, same, other in [
        (vectorised(2.0), vectorised(2.0), vectorised(3.0)),
        (slice(0, 2), slice(0, 2), slice(0, 3)),
        (first, first, second),
        (np.exp, np.exp, math.log),
    ]:
        assert digest_with(one) == digest_with(same) != digest_with(other)
    unreadable = numba.cfunc("float64(float64)")(lambda x: x).ctypes
    assert digest_with(unreadable) != digest_with(unreadable)


def test_a_long_for_loop_is_not_a_while_loop():
    names = {}
    exec("def long(x):\n    for _ in range(2):\n" + "        x = x*0.5 + 1\n" * 60 + "    return x", names)
    assert not has_while_loop(names["long"])


def test_the_limit_on_lines_is_not_spent_on_collecting_garbage():
    class Garbage:
        def __del__(self):
            for _ in range(30_000):
                pass

    def long_loop():
        kept, garbage = [], Garbage()
        garbage.cycle = garbage
        del garbage
        while len(kept) < 100_000:
            kept.append([])  # New lists set off the collector.

    with pytest.raises(_TooLong), _limit_on_lines():
        long_loop()


def test_an_exception_at_zero_is_not_taken_for_a_limit():
    @model({"x": 0.5})
    def strict(x):
        if x == 0:
            raise ValueError
        return 0.0 if x > 0.25 else x

    assert measure(strict, "regime")["regime"] == "diverged"


def test_a_compiled_function_has_the_slope_beside_its_jump_and_all_its_fixed_points():
    @model({"x": 150.0})
    def stock(x):
        if float(x) < 100:
            return max(0.0, 8 * x / (1 + x) - 0.5)
        return 100 + 0.5 * (x - 100)

    result = measure(stock, "lyapunov,equilibrium")
    assert result["lyapunov"] == pytest.approx(math.log(0.5))
    assert result["x"][:4] == pytest.approx([0, *sorted(np.roots([1, -6.5, 0.5])), 100])
    assert result["stability"][:4].tolist() == ["stable", "unstable", "stable", ""]


def test_integers_that_overflow_make_no_fixed_point_and_no_orbit():
    counts = model({"x": 20.0})(lambda x: round(x * math.exp(1.5 * (1 - x / 100))))
    assert np.nanmin(measure(counts, "equilibrium")["x"]) == 0
    pairs = model({"x": 10.0})(lambda x: 2.3 * x / (1 + (round(x) * (round(x) - 1) // 2) / 1e19))
    with pytest.raises(InputError, match="integers of 64 bits"):
        Experiment(pairs)
