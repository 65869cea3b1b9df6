"""The examples that the presets beyond the papers use."""

import numpy as np
import pytest
from helpers import measure
from preyscope import presets
from preyscope.engine.models import BUILT_IN, user_model_folder


def sites(result, name):
    return np.array([result[column] for column in result.columns if column.startswith(name)])


def test_hosts_and_parasitoids_persist_on_a_large_grid_alone():
    result = measure("spirals", "extinction", {"n": [5, 30], "seed": "1:20:20"}, mu_H=0.2, transient=1999)
    assert np.isnan(result["predator_extinct_at"]).sum(axis=1).tolist() == [0, 20]


def test_migration_moves_animals_and_neither_makes_nor_loses_any():
    start = {"warmup": 0, "transient": 0, "steps": 1, "N1_0": 0.1, "N10_0": 0.8, "P2_0": 0.2, "P9_0": 0.1}
    moving, still = (measure("migrating-predators", "orbit", p=p, m=m, **start) for p, m in ((0.3, 0.7), (0, 0)))
    for name in "NP":
        assert sites(moving, name).sum() == pytest.approx(sites(still, name).sum(), rel=1e-12)
        assert not np.allclose(sites(moving, name), sites(still, name))


def test_a_grid_of_one_row_is_the_papers_single_type():
    values = {"warmup": 3, "transient": 0, "steps": 5, "c": 2}
    own = measure("mutation-grid", "orbit", n=1, **values)
    built_in = measure("mutating-prey", "orbit", prey=1, growth="ricker", **values)
    np.testing.assert_allclose([own["N1_1"], own["P"]], [built_in["N1"], built_in["P1"]], rtol=1e-12)


def test_a_users_model_does_not_take_the_place_of_a_presets():
    user_model_folder().mkdir(parents=True)
    (user_model_folder() / "seasonal.toml").write_text("spoilt")
    model = presets.load("beyond/seasons").model
    assert model.name == "seasonal" and model.name not in BUILT_IN
