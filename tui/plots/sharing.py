"""This module gives several panels the same limits and the same colours, so that they can be compared by eye.

A panel is one plot. A `Scale` is one of its directions, and has an `extent` if it was fitted to values. A `Ramp` is a
continuous colour scale. The others, such as a swept range or the user's own limits, are left as they are.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .categories import category_legend, category_styles
from .figure import Curve, Dots, Figure, Heat, Panel, Ramp, Scale, fitted_scale

_LEAST_SHARE = 0.05  # Limits are not shared if some panel's values would then fill less than this share of them.
_LEAST_SHARE_OF_TIME = 0.5  # Runs that were recorded at very different times keep their own time axes.
_POINT = 0.01  # Values that vary by less than this share of their size look like a point on any scale from 0.
_NEGLIGIBLE = 1e-6  # Values below this share of the common limits are as good as 0.


def with_shared_limits(panels: Sequence[Panel], insists: bool = False) -> list[Panel]:
    """Return the panels with common limits in each direction, unless that would hide what one of them shows.

    If it `insists`, as a direct comparison does, they are shared even then, except along the time axis.
    """
    xs = _joined([panel.x for panel in panels], insists and panels[0].x.label != "t")
    ys = _joined([panel.y for panel in panels], insists)
    return [_with_scales(panel, x, y) for panel, x, y in zip(panels, xs, ys)]


def _joined(scales: list[Scale], insists: bool) -> list[Scale]:
    """Return the scales with one range for all those that were fitted, or else as they are."""
    fitted = [scale for scale in scales if scale.extent]
    if not fitted or len(scales) < 2 or len({scale.log for scale in scales}) > 1:
        return scales
    # A constant has an arbitrary margin round it, which must not widen the common range.
    varying = [scale for scale in fitted if not _is_constant(scale)]
    ends = [np.array(scale.extent if _is_constant(scale) else (scale.low, scale.high)) for scale in fitted]
    common = fitted_scale("", ends, log=fitted[0].log, tolerance=0 if varying else _POINT)
    if len(varying) == len(fitted) and common.extent:  # The scales' own margins are enough.
        common = replace(common, low=common.extent[0], high=common.extent[1])
    if not insists and any(_is_lost(scale, common) for scale in varying):
        return scales
    return [replace(each, low=common.low, high=common.high) if each.extent is not None else each for each in scales]


def _is_constant(scale: Scale) -> bool:
    """Return whether a scale's values are drawn as one point, in its middle."""
    return bool(np.ptp(scale.fraction(np.array(scale.extent))) < 0.5)


def _is_lost(scale: Scale, common: Scale) -> bool:
    """Return whether the variation that a scale shows would be too small to see on the common one."""
    extent = np.array(scale.extent)
    share, size = np.ptp(common.fraction(extent)), np.abs(extent).max()
    if scale.label == "t":
        return bool(share < _LEAST_SHARE_OF_TIME)
    is_point = np.ptp(extent) < _POINT * size or size < _NEGLIGIBLE * (common.high - common.low)
    return bool(share < _LEAST_SHARE and not is_point)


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


def with_users_colours(panel: Panel) -> Panel:
    """Return the panel with its colour scale marked as the user's own, so that sharing leaves it alone."""
    layer = coloured_layer(panel)
    if not (layer and isinstance(layer.colours, Ramp)):
        return panel
    return _with_layer(panel, layer, replace(layer, colours=replace(layer.colours, is_users=True)))


def have_one_legend(panels: Iterable[Panel]) -> bool:
    """Return whether one legend can serve the panels, as no name or style means something else in another."""
    entries = {entry for panel in panels for entry in panel.legend.items()}
    return len(entries) == len({name for name, _ in entries}) == len({style for _, style in entries})


def with_shared_colours(panels: Sequence[Panel]) -> list[Panel]:
    """Return the panels with one colour scale, or with one colour for each category, if they are all of one sort."""
    layers = [layer for panel in panels if (layer := coloured_layer(panel))]
    if len(layers) != len(panels) or len(panels) < 2:
        return list(panels)
    ramps = [layer.colours for layer in layers if isinstance(layer.colours, Ramp)]
    if any(ramp.is_users for ramp in ramps):
        return list(panels)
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
    """Return two figures of runs being played, with common limits and colours if their panels show the same things."""
    own, others = (
        [(panel.x.label, panel.y.label, panel.quantity) for panel in each.panels] for each in (first, second)
    )
    if own != others:
        return [first, second]
    pairs = [with_shared_colours(with_shared_limits(pair, insists=True)) for pair in zip(first.panels, second.panels)]
    return [replace(figure, panels=list(panels)) for figure, panels in zip((first, second), zip(*pairs))]


def matched(figures: Sequence[Figure], compared: bool = False) -> list[Figure]:
    """Return the figures with common limits and colours for the panels that show the same quantities.

    Figures that are `compared` insist on common limits, and share colours between any columns of one measure.
    """
    panels = {(n, k): panel for n, figure in enumerate(figures) for k, panel in enumerate(figure.panels)}
    by_scales, by_colours = defaultdict(list), defaultdict(list)
    for (n, k), panel in panels.items():
        figure = figures[n]
        is_main = not (figure.stacked and k)
        by_scales[figure.kind, panel.x.label, panel.y.label].append((n, k))
        by_colours[figure.kind, figure.measure if compared and is_main else panel.quantity].append((n, k))
    for groups, share in (
        (by_scales, partial(with_shared_limits, insists=compared)),
        (by_colours, with_shared_colours),
    ):
        for members in groups.values():
            if len({n for n, _ in members}) > 1:
                panels.update(zip(members, share([panels[member] for member in members])))
    return [replace(each, panels=[panels[n, k] for k in range(len(each.panels))]) for n, each in enumerate(figures)]
