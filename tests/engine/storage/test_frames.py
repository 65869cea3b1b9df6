import sys

import numpy as np
import pandas as pd
import pytest
from helpers import LOGISTIC, measure
from preyscope.engine import Experiment, PreyscopeError, run


@pytest.mark.parametrize(
    ("model", "measures", "sweep"),
    [
        (LOGISTIC, "regime,period,lyapunov", {"r": "2:4.5:6"}),
        (LOGISTIC, "orbit,bifurcations,equilibrium,period", {"r": "2.1:3.3:4"}),
        (LOGISTIC, "mean", None),
        ("single-prey", "orbit", {"growth": "ricker,tent", "steps": [2, 3]}),
        ("community", "survival", {"prey": [2, 3]}),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_data_frame_is_what_pandas_reads_from_the_csv(model, measures, sweep):
    result = measure(model, measures, sweep, transient=300, steps=8)
    result.to_csv("table.csv")
    read = pd.read_csv("table.csv")
    pd.testing.assert_frame_equal(result.to_pandas(), read, check_dtype=False, rtol=1e-13, atol=0)


def test_a_dataset_is_labelled_by_the_axes():
    sweep, linked = {"r": [2.0, 2.5], "x0": "0.1:0.3:3"}, {"r": {"transient": [200, 300]}}
    data = run(Experiment(LOGISTIC, set={"steps": 5}, sweep=sweep, linked=linked, measures="orbit,regime")).to_xarray()
    assert data["x"].dims == ("r", "x0", "orbit_row") and data["regime"].dims == ("r", "x0")
    np.testing.assert_allclose(data["x"].sel(r=2.5), 0.6)
    assert data["transient"].sel(r=2.5) == 300 and "r*x*(1 - x)" in data.attrs["experiment"]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(PreyscopeError, match="pip install xarray"):
        measure(LOGISTIC, "mean").to_xarray()


def test_progress_shows_when_asked_and_not_in_a_log(capsys):
    run(Experiment(LOGISTIC, measures="mean"))
    assert not capsys.readouterr().err
    run(Experiment(LOGISTIC, measures="mean"), progress=True)
    assert "my-model 100%" in capsys.readouterr().err
