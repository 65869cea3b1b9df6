import math

import pytest
from helpers import LOGISTIC, measure
from matplotlib import pyplot
from preyscope.engine import InputError
from preyscope.tui import plot


def test_plot_draws_the_column_that_is_asked_for():
    result = measure(LOGISTIC, "mean,lyapunov", {"r": "2.5:2.75:2"})
    for show, label, heights in [
        (None, "mean", [1 - 1 / 2.5, 1 - 1 / 2.75]),
        ("lyapunov", "Lyapunov", [math.log(0.5), math.log(0.75)]),
    ]:
        figure = plot(result, show)
        (axes,) = figure.axes
        assert axes.get_xlabel() == "r" and label in axes.get_ylabel()
        assert any(list(line.get_ydata()) == pytest.approx(heights) for line in axes.lines)
        pyplot.close(figure)
    with pytest.raises(InputError, match="did you mean 'lyapunov'"):
        plot(result, "lyapunv")
    with pytest.raises(InputError, match="plot takes a Result"):
        plot(result.experiment)
