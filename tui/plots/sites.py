"""A lattice as a picture: a grid at one moment, or a line of sites against time."""

from collections.abc import Sequence

import numpy as np

from .figure import Heat, Panel, Ramp, Scale


def grid_panel(name: str, sizes: np.ndarray, colours: Ramp) -> Panel:
    """`sizes` is [first index, second index]. The first runs up, and the sites are square."""
    up, across = (_evenly(range(1, count + 1)) for count in sizes.shape)
    return Panel(across, up, [Heat(_present(sizes), colours)], quantity=name, aspect=sizes.shape[1] / sizes.shape[0])


def line_panel(name: str, sizes: np.ndarray, numbers: range, times: range, colours: Ramp) -> Panel:
    """`sizes` is [site, step], for the sites with these numbers. It may stop short of the last time."""
    return history_panel(name, sizes, _evenly(numbers), times, colours)


def history_panel(name: str, sizes: np.ndarray, up: Scale, times: range, colours: Ramp) -> Panel:
    whole = np.full((len(sizes), len(times)), np.nan)
    whole[:, : sizes.shape[1]] = _present(sizes)
    return Panel(_evenly(times, "t"), up, [Heat(whole, colours)], quantity=name)


def ramp_for(sizes: np.ndarray, scale: Scale) -> Ramp:
    """Over the scale, but for its margin below 0 where no size is negative."""
    return Ramp(scale.low if (sizes < 0).any() else max(scale.low, 0), scale.high, log=scale.log)


def by_name(labels: Sequence[str]) -> Scale:
    return Scale("", -0.5, len(labels) - 0.5, tuple(labels), np.arange(len(labels), dtype=float))


def _evenly(places: range, label: str = "") -> Scale:
    half = places.step / 2
    return Scale(label, places[0] - half, places[-1] + half, cells=np.array(places, float), whole=True)


def _present(sizes: np.ndarray) -> np.ndarray:
    """The absent are left blank."""
    return np.where(sizes != 0, sizes, np.nan)
