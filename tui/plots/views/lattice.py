"""This module draws the recorded orbit of a lattice, which is a population with many sites, as heatmaps of its sites.

There is a panel for each cell, which is one combination of values of the swept parameters. A page is the string, such
as "N*", that names what a figure shows.

`at` holds a cell's index along each swept parameter, and `data.section` takes that cell's part of an array.
`data.known` marks the cells that have been computed. The measure is the analysis that recorded the orbit, and its tag
is the column of times. The view holds the user's drawing options. A panel's `locate` gives the cell under the cursor.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....engine.models import Population
from ..figure import Panel, Ramp, fitted_scale
from ..sites import grid_panel, line_panel, ramp_for
from .data import Data
from .page_list import site_keys

_MAX_STEPS = 2000  # A space-time heatmap shows at most this many steps.


def sites(data: Data, page: str, lattice: Population) -> Iterator[Panel]:
    """Yield a panel for each cell. A grid is shown at its first recorded step, and a line of sites against time."""
    keys = site_keys(data.experiment, lattice.labels)
    measure = data.field(keys[0]).measure
    max_steps = max(1, data.most_points // (lattice.size * data.known.size))
    # This is [*swept parameters, site, step].
    sizes = data.result.block(keys, min(max_steps, _MAX_STEPS) if len(lattice.dims) == 1 else 1)
    times = data.result.numbers(data.tag_key(measure), sizes.shape[-1])
    for at in data.combinations(data.axes):
        cell_times = data.section(times, at)
        cell_times = cell_times[~np.isnan(cell_times)] if data.section(data.known, at) else np.zeros(1)
        cell_sizes, title = data.section(sizes, at)[:, : len(cell_times)], data.caption(at)
        if len(lattice.dims) == 2:
            cell_sizes = cell_sizes[:, 0].reshape([dim.size for dim in lattice.dims])
            title = f"{title} t={cell_times[0]:,.0f}".strip()
            panel = grid_panel(lattice.name, cell_sizes, _ramp(data, page, cell_sizes))
        else:
            numbers = range(1, lattice.size + 1)
            span = range(int(cell_times[0]), int(cell_times[0]) + len(cell_times))
            panel = line_panel(lattice.name, cell_sizes, numbers, span, _ramp(data, page, cell_sizes))
            panel = replace(panel, y=replace(panel.y, label="site"))
        yield replace(panel, title=title, locate=lambda x, y, at=at: at, omitted=data.omitted(at))


def _ramp(data: Data, page: str, sizes: np.ndarray) -> Ramp:
    """Return the colour scale for the population sizes, fitted to them unless the view sets limits for the page."""
    ramp = ramp_for(sizes, fitted_scale("", [sizes], log=data.experiment.is_logarithmic(page)))
    return Ramp(*data.limits(page, ramp.low, ramp.high), log=ramp.log)
