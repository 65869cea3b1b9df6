"""The built-in models that have lattices or choices, as files."""

import re

import numpy as np
import pytest
from helpers import measure
from preyscope.engine.models import BUILT_IN
from preyscope.engine.models.files.as_file import as_file


def with_choice(text, choice):
    """Each comment for that choice takes the place of the entry that it names."""
    for line in re.findall(rf"^# {choice}: (.*)", text, re.MULTILINE):
        key = re.escape(line.partition(" = ")[0])
        *_, last = re.finditer(rf"^{key} = .*(?=(\n#.*)*\n# {choice}: {key})", text, re.MULTILINE)
        text = text[: last.start()] + line + text[last.end() :]
    return text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "choice", "values"),
    [
        *(("single-prey", {"growth": law}, {"r": 1.9}) for law in ("ricker", "logistic", "tent")),
        *(("mutating-prey", {}, {"alpha": alpha, "warmup": 5}) for alpha in (0, 1, 2.5, 7, 400)),
        ("mutating-prey", {"growth": "ricker"}, {"alpha": 1, "prey": 23, "p": 0.1, "warmup": 30}),
        ("twin-lattice", {}, {"warmup": 5, "competition": 4}),
        ("twin-lattice", {}, {"warmup": 40, "prey": 30, "predators": 4, "c": 3}),
        ("twin-lattice", {"scenario": "all-fixed"}, {"warmup": 12}),
        ("twin-lattice", {"scenario": "one-mutating"}, {"warmup": 12}),
        *(
            ("community", {"growth": law}, {"replicates": 3, "seed": 5, "max_c": 2})
            for law in ("ricker", "logistic", "tent")
        ),
        ("community", {}, {"replicates": 2, "prey": 60, "predators": 50}),
    ],
    ids=str,
)
def test_a_template_follows_the_built_in_to_rounding(name, choice, values):
    text, values = as_file(BUILT_IN[name], "copy"), values | {"transient": 0, "steps": 12}
    for each in choice.values():
        text = with_choice(text, each)
    built_in, own = measure(name, "orbit,lyapunov", **choice, **values), measure(text, "orbit,lyapunov", **values)
    assert own.columns == built_in.columns and np.isfinite(own["lyapunov"])
    for column in own.columns:
        np.testing.assert_allclose(
            own[column], built_in[column], rtol=1e-4 if "lyapunov" in column else 1e-9, atol=1e-13, err_msg=column
        )
