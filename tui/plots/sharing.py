"""This module gives several panels the same limits and the same colours, so that they can be compared by eye.

A panel is one plot. A `Scale` is one of its directions, and has an `extent` if it was fitted to values. A `Ramp` is a
continuous colour scale. The others, such as a swept range or the user's own limits, are left as they are.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from .categories import category_legend, category_styles
from .figure import Curve, Dots, Figure, Heat, Panel, Ramp, Scale, fitted_scale

_LEAST_SHARE = 0.05  # Limits are not shared if some panel's values would then fill less than this share of it.
# That does not hold for values that vary by less than the first share of their size, and so are a point anyway, or
# that are smaller than the second share of the limits, and so are as good as 0.
_STEADY = 0.01
_NEGLIGIBLE = 1e-6


def with_shared_limits(panels: Sequence[Panel], always: bool = False) -> list[Panel]:
    """Return the panels with common limits in each direction in which that helps, or `always`."""
    xs, ys = (_joined(scales, always) for scales in ([each.x for each in panels], [each.y for each in panels]))
    return [_with_scales(panel, x, y) for panel, x, y in zip(panels, xs, ys)]


def _joined(scales: list[Scale], always: bool) -> list[Scale]:
    """Return the scales with one range for all those that were fitted, unless that hides what one of them shows."""
    fitted = [scale for scale in scales if scale.extent]
    if not fitted or len(scales) < 2 or len({scale.log for scale in scales}) > 1:
        return scales
    is_constant = [scale.extent and np.ptp(scale.fraction(np.array(scale.extent))) < _STEADY for scale in fitted]
    ends = [np.array(each.extent if constant else (each.low, each.high)) for each, constant in zip(fitted, is_constant)]
    common = fitted_scale("", ends, log=fitted[0].log, tolerance=_STEADY if all(is_constant) else 0)
    if not any(is_constant) and common.extent:  # The scales' own margins are enough.
        common = replace(common, low=common.extent[0], high=common.extent[1])
    is_time = fitted[0].label == "t"  # Runs that were recorded at different times are compared from their starts.
    if (is_time or not always) and any(_is_lost(scale, common, 0.5 if is_time else _LEAST_SHARE) for scale in fitted):
        return scales
    return [replace(each, low=common.low, high=common.high) if each.extent is not None else each for each in scales]


def _is_lost(scale: Scale, common: Scale, least_share: float) -> bool:
    """Return whether the variation that a scale shows would be too small to see on the common one."""
    extent = np.array(scale.extent)
    size = np.abs(extent).max()
    is_point = np.ptp(extent) < _STEADY * size or size < _NEGLIGIBLE * (common.high - common.low)
    return bool(np.ptp(common.fraction(extent)) < least_share and (scale.label == "t" or not is_point))


def _with_scales(panel: Panel, x: Scale, y: Scale) -> Panel:
    """Return the panel on other scales. The upright lines that mark zeros are stretched to its new height."""
    layers = [
        replace(layer, y=np.select([layer.y == panel.y.low, layer.y == panel.y.high], [y.low, y.high], layer.y))
        if isinstance(layer, Curve) and layer.style.family == "zero"
        else layer
        for layer in panel.layers
    ]
    return replace(panel, x=x, y=y, layers=layers)


def coloured_layer(panel: Panel) -> Heat | Dots | None:
    """Return the layer whose colours stand for the panel's quantity, if it has one."""
    return next((layer for layer in reversed(panel.layers) if isinstance(layer, Heat | Dots)), None)


def with_shared_colours(panels: Sequence[Panel]) -> list[Panel]:
    """Return the panels with one colour scale, or with one colour for each category, if they are all of one sort."""
    layers = [layer for panel in panels if (layer := coloured_layer(panel))]
    if len(layers) != len(panels) or len(panels) < 2:
        return list(panels)
    ramps = [layer.colours for layer in layers if isinstance(layer.colours, Ramp)]
    if len(ramps) == len(panels) and len({(ramp.diverging, ramp.log) for ramp in ramps}) == 1:
        common = replace(ramps[0], low=min(ramp.low for ramp in ramps), high=max(ramp.high for ramp in ramps))
        return [
            _with_layer(panel, layer, replace(layer, colours=replace(common, resolution=ramp.resolution)))
            for panel, layer, ramp in zip(panels, layers, ramps)
        ]
    maps = [layer for layer in layers if isinstance(layer, Heat) and layer.names]
    if len(maps) < len(panels):
        return list(panels)
    recoloured = []
    for panel, heat, styles in zip(panels, maps, category_styles((each.names, each.values) for each in maps)):
        old_styles = () if isinstance(heat.colours, Ramp) else heat.colours
        overlays = {name: style for name, style in panel.legend.items() if style not in old_styles}
        legend = category_legend(heat.names, heat.values, styles) | overlays
        recoloured.append(replace(_with_layer(panel, heat, replace(heat, colours=styles)), legend=legend))
    return recoloured


def _with_layer(panel: Panel, old: Heat | Dots, new: Heat | Dots) -> Panel:
    return replace(panel, layers=[new if layer is old else layer for layer in panel.layers])


def matched_in_order(first: Figure, second: Figure) -> list[Figure]:
    """Return two figures of runs being played, with common limits and colours for the panels in the same places."""
    if len(first.panels) != len(second.panels):
        return [first, second]
    pairs = [with_shared_colours(with_shared_limits(pair, always=True)) for pair in zip(first.panels, second.panels)]
    return [replace(figure, panels=list(panels)) for figure, panels in zip((first, second), zip(*pairs))]


def matched(figures: Sequence[Figure], compared: bool = False) -> list[Figure]:
    """Return the figures with common limits and colours for the panels that show the same quantities.

    Figures that are `compared` need only the same measure in their top panels, and share their limits regardless.
    """
    panels = {(n, k): panel for n, figure in enumerate(figures) for k, panel in enumerate(figure.panels)}

    def share(key: Callable[[Figure, int, Panel], Hashable], join: Callable[[list[Panel]], list[Panel]]) -> None:
        """Let `join` change each group of panels that have the same key and belong to several figures."""
        groups = defaultdict(list)
        for (n, k), panel in panels.items():
            groups[key(figures[n], k, panel)].append((n, k))
        for members in groups.values():
            if len({n for n, _ in members}) > 1:
                panels.update(zip(members, join([panels[member] for member in members])))

    def quantity(figure: Figure, index: int, panel: Panel) -> Hashable:
        """Return what a panel shows."""
        is_own = figure.measure and not (figure.stacked and index)
        return (figure.kind, figure.measure) if compared and is_own else (figure.kind, panel.quantity, panel.y.label)

    share(lambda *each: (quantity(*each), each[2].x.label, each[2].y.label), lambda x: with_shared_limits(x, compared))
    share(quantity, with_shared_colours)
    return [replace(each, panels=[panels[n, k] for k in range(len(each.panels))]) for n, each in enumerate(figures)]
