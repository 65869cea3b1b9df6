"""This module makes heatmaps of the populations at the sites of a lattice, for stored orbits and for live runs.

A two-dimensional grid is shown at one moment, and a line of sites is shown against time. `sizes` holds population
sizes, and a `Ramp` is a continuous colour scale.

A panel is one plot, and a `Scale` is its horizontal or vertical axis. A scale's `cells` are the positions of the
heatmap's columns or rows along it.
"""

from collections.abc import Sequence

import numpy as np

from .figure import Heat, Panel, Ramp, Scale


def grid_panel(name: str, sizes: np.ndarray, colours: Ramp) -> Panel:
    """Return a heatmap of a grid with square sites. The first index of `sizes` runs up, and the second across."""
    y_scale, x_scale = (_integer_scale(range(1, count + 1)) for count in sizes.shape)
    aspect = sizes.shape[1] / sizes.shape[0]
    return Panel(x_scale, y_scale, [Heat(_zeros_blanked(sizes), colours)], quantity=name, aspect=aspect)


def line_panel(name: str, sizes: np.ndarray, numbers: range, times: range, colours: Ramp) -> Panel:
    """Return a space-time heatmap of the sites with these `numbers`. `sizes` is [site, step]."""
    return history_panel(name, sizes, _integer_scale(numbers), times, colours)


def history_panel(name: str, sizes: np.ndarray, y_scale: Scale, times: range, colours: Ramp) -> Panel:
    """Return a heatmap of `sizes`, which is [site or species, step], against time. Times past its end are blank."""
    padded = np.full((len(sizes), len(times)), np.nan)
    padded[:, : sizes.shape[1]] = _zeros_blanked(sizes)
    return Panel(_integer_scale(times, "t"), y_scale, [Heat(padded, colours)], quantity=name)


def ramp_for(sizes: np.ndarray, scale: Scale) -> Ramp:
    """Return a colour scale with the range of `scale`, but starting no lower than 0 unless some size is negative."""
    return Ramp(scale.low if (sizes < 0).any() else max(scale.low, 0), scale.high, log=scale.log)


def labelled_scale(labels: Sequence[str]) -> Scale:
    """Return a scale with one evenly spaced position for each label."""
    return Scale("", -0.5, len(labels) - 0.5, tuple(labels), np.arange(len(labels), dtype=float))


def _integer_scale(positions: range, label: str = "") -> Scale:
    """Return a scale for these whole numbers, which extends half a step beyond the first and the last."""
    half = positions.step / 2
    return Scale(label, positions[0] - half, positions[-1] + half, cells=np.array(positions, float), whole=True)


def _zeros_blanked(sizes: np.ndarray) -> np.ndarray:
    """Return the sizes with NaN in place of 0, so that a site is left blank where the population is absent."""
    return np.where(sizes != 0, sizes, np.nan)
