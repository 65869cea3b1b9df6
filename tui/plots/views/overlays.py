"""Fixed points and their bifurcations, drawn over other figures."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....engine.measures.bifurcations import KINDS
from ....engine.measures.equilibrium import STABILITY
from ..figure import Ink, Marks
from .data import Data, along


def bifurcation_marks(
    data: Data, at: Mapping[str, int], x: str, y: str, large: bool = False, interior: bool = False
) -> Iterator[tuple[str, Marks]]:
    """`x` and `y` are axes or populations. With `interior`, only those of points at which all species live."""
    kinds, across, up = (data.of("bifurcations", name) for name in ("bifurcation", x, y))
    if kinds is not None and across is not None and up is not None:
        for species in data.experiment.labels if interior else ():
            kinds = np.where(data.of("bifurcations", species) == 0, np.nan, kinds)
        kinds, across, up = (data.section(each, at) for each in (kinds, across, up))
        for code, name in enumerate(KINDS):
            if (found := kinds == code).any():
                yield name, Marks(across[found], up[found], Ink(name), large)


def equilibrium_marks(data: Data, at: Mapping[str, int], x: str, y: str) -> Iterator[tuple[str, Marks]]:
    """Branches where `x` is an axis; single points where it is a population."""
    stability, up = data.of("equilibrium", "stability"), data.of("equilibrium", y)
    across = along(data.axes[x]).cells if x in data.axes else data.of("equilibrium", x)
    if stability is not None and up is not None and across is not None:
        stability, up = data.section(stability, at), data.section(up, at)
        across = across[:, None] + 0 * up if x in data.axes else data.section(across, at)
        for code, name in reversed(list(enumerate(STABILITY))):
            if (found := stability == code).any():
                yield name, Marks(across[found], up[found], Ink(name), large=x not in data.axes)
