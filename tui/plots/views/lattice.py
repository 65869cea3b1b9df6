"""An orbit on a lattice: a panel for each cell."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....engine.models import Population
from ..figure import Panel, Ramp, extent
from ..sites import grid_panel, line_panel, ramp_for
from .data import Data
from .page_list import site_keys

_MOST_STEPS = 2000


def sites(data: Data, page: str, lattice: Population) -> Iterator[Panel]:
    """A grid at its first recorded step, or a line at as many as a picture can hold."""
    keys = site_keys(data.experiment, lattice.labels)
    measure = data.field(keys[0]).measure
    share = max(1, data.most_points // (lattice.size * data.known.size))
    sizes = data.result.block(keys, min(share, _MOST_STEPS) if len(lattice.dims) == 1 else 1)
    times = data.result.numbers(data.fields(measure)[measure.tag].key, sizes.shape[-1])
    for at in data.combinations(data.axes):
        steps = data.section(times, at)
        steps = steps[~np.isnan(steps)] if data.section(data.known, at) else np.zeros(1)
        own, title = data.section(sizes, at)[:, : len(steps)], data.caption(at)
        if len(lattice.dims) == 2:
            own, title = own[:, 0].reshape([dim.size for dim in lattice.dims]), f"{title} t={steps[0]:,.0f}".strip()
            panel = grid_panel(lattice.name, own, _ramp(data, page, own))
        else:
            numbers, span = range(1, lattice.size + 1), range(int(steps[0]), int(steps[0]) + len(steps))
            panel = line_panel(lattice.name, own, numbers, span, _ramp(data, page, own))
        yield replace(panel, title=title, locate=lambda x, y, at=at: at, omitted=data.omitted(at))


def _ramp(data: Data, page: str, sizes: np.ndarray) -> Ramp:
    ramp = ramp_for(sizes, extent("", [sizes], log=data.view.is_logarithmic(page)))
    return Ramp(*data.limits(page, ramp.low, ramp.high), log=ramp.log)
