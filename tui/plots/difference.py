"""This module draws how one figure differs from another that has the same grid.

Numbers are subtracted, the first figure's from the second's. Categories, such as regimes, are compared by name, and a
cell that is undecided in either figure is undecided in the difference. A panel is one plot, and a cell is one
combination of the swept parameters' values.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...engine import InputError
from ...engine.experiment import ViewKind
from ..text.formats import short
from .categories import category_legend, category_styles
from .figure import Figure, Heat, Layer, Line, Panel, Ramp, Rule, fitted_scale
from .views.quantiles import BANDS

DIFFERENCE = "difference in "  # This begins the name of a quantity that is drawn as a difference.
_MOST_CHANGES = 5  # This many of the commonest changes of category are named, which fits a small screen.
_OTHER = "another change"
_ROUNDING = 1e-13  # Two numbers whose relative difference is below this count as equal.
_COMPARABLE = (ViewKind.HEATMAP, ViewKind.CURVES, ViewKind.SERIES, ViewKind.SITES, ViewKind.BIFURCATION)


def difference(first: Figure, second: Figure) -> Figure:
    """Return the figure of the second less the first, or raise `InputError` with the reason why there is none."""
    if (first.kind, first.measure) != (second.kind, second.measure):
        raise InputError("a difference needs the same measure and kind of figure on both sides; show the same on both")
    if first.kind not in _COMPARABLE:
        raise InputError(f"figures of the kind {first.kind} have no difference; compare heatmaps, curves or series")
    # An orbit's points in a diagram cannot be subtracted, but the curves beneath it can.
    skipped = 1 if first.kind is ViewKind.BIFURCATION and first.stacked else 0
    pairs = list(zip(first.panels, second.panels))[skipped:]
    is_alike = (len(first.panels), first.other_axes) == (len(second.panels), second.other_axes)
    if not (is_alike and all(_same_grid(*pair) for pair in pairs)):
        raise InputError("a difference needs the same grid on both sides; give both the same values along each axis")
    panels = [_panel(*pair) for pair in pairs]
    kind = ViewKind.CURVES if skipped else second.kind
    stacked = second.stacked if len(panels) > 1 else 0
    return replace(second, panels=panels, kind=kind, stacked=stacked, measure=DIFFERENCE + second.measure)


def _same_grid(first: Panel, second: Panel) -> bool:
    """Return whether two panels have their cells at the same values of the same parameters."""
    scales = [(first.x, second.x), *([(first.y, second.y)] if second.y.cells is not None else [])]
    return all(
        (a.label, a.names) == (b.label, b.names) and np.array_equal(np.asarray(a.cells), np.asarray(b.cells))
        for a, b in scales
    )


def _panel(first: Panel, second: Panel) -> Panel:
    """Return the difference of two heatmaps, or of two sets of curves."""
    title = second.title.replace(BANDS, "") if first.title == second.title else ""  # Only medians are subtracted.
    blank = replace(second, title=title, constant="", colour_text=None)
    match first.layers[:1], second.layers[:1]:
        case [Heat(before, Ramp())], [Heat(after, Ramp())]:
            if first.quantity != second.quantity:
                raise _unlike(first.quantity, second.quantity)
            return _numbers(replace(blank, quantity=DIFFERENCE + second.quantity), before, after)
        case [Heat() as before], [Heat() as after] if before.names and _have_same_words(before, after):
            return _categories(blank, before, after)
        case [Heat()], _:
            raise InputError(
                "these categories mean something else in each figure; compare regime, or a period computed afresh"
            )
    before, after = _named_lines(first), _named_lines(second)
    if not (shared := [name for name in after if name in before]):
        raise _unlike(next(iter(before), first.y.label), next(iter(after), second.y.label))
    label = second.y.label if len(shared) == len(after) else ", ".join(shared)
    return _curves(blank, DIFFERENCE + label, [(before[name], after[name]) for name in shared])


def _unlike(first: str, second: str) -> InputError:
    """Return the error for two panels that show different columns."""
    cause = f"a difference needs the same column on both sides, and these show {first} and {second}"
    return InputError(f"{cause}; show one that both have, such as a total")


def _have_same_words(before: Heat, after: Heat) -> bool:
    """Return whether two maps name their categories alike. A period map of an earlier release has no "extinct"."""
    return bool(after.names) and ("extinct" in before.names) == ("extinct" in after.names)


def _named_lines(panel: Panel) -> dict[str, Line]:
    """Return a panel's curves by their names. A lone curve that has none is named by its axis."""
    lines = [layer for layer in panel.layers if isinstance(layer, Line)]
    return (
        {lines[0].name or panel.y.label: lines[0]}
        if len(lines) == 1
        else {line.name: line for line in lines if line.name}
    )


def _subtracted(after: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Return the differences, which are 0 within rounding error and between equal infinities."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isclose(after, before, rtol=_ROUNDING, atol=0), 0, after - before)


def _numbers(panel: Panel, before: np.ndarray, after: np.ndarray) -> Panel:
    """Return the panel with a heatmap of the differences, on a colour scale that reaches as far on each side of 0."""
    values = _subtracted(after, before)
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    # A few extreme cells, as beside a superstable point, must not make all the others pale.
    reach = float(np.quantile(sizes, 0.99, method="higher")) if sizes.size else 1.0
    lone = (np.isnan(before) != np.isnan(after)).any()
    title = f"{panel.title} blank where one of the two has no value".strip() if lone else panel.title

    def reading(x: float, y: float) -> str:
        return f"difference={short(values[panel.y.nearest(y), panel.x.nearest(x)])}"

    constant = "0 everywhere" if (values == 0).all() else ""
    layers: list[Layer] = [Heat(values, Ramp(-reach, reach, diverging=True, resolution=None))]
    return replace(panel, layers=layers, legend={}, title=title, constant=constant, reading=reading)


def _categories(panel: Panel, before: Heat, after: Heat) -> Panel:
    """Return the panel with a heatmap of the cells whose category changed, and of how it changed."""
    pairs = np.nan_to_num([before.values, after.values], nan=-1).astype(int).reshape(2, -1)
    distinct, inverse = np.unique(pairs, axis=1, return_inverse=True)
    # "unstable" is a verdict on a fixed point, but says of an orbit's regime that it is undecided.
    undecided = {"undecided", "unsettled", "not smooth", *(["unstable"] if "unsettled" in after.names else [])}
    changes = [_change([*before.names, ""][a], [*after.names, ""][b], undecided) for a, b in distinct.T.tolist()]
    areas = Counter[str]()
    for change, area in zip(changes, np.bincount(inverse.ravel()).tolist()):
        areas[change] += area * (change not in ("", "unchanged", "undecided"))
    names = ["unchanged", *(change for change, area in areas.most_common(_MOST_CHANGES) if area), _OTHER, "undecided"]
    codes = [names.index(change if change in names else _OTHER) if change else np.nan for change in changes]
    inverse = inverse.reshape(after.values.shape)
    values = np.array(codes, float)[inverse]
    (styles,) = category_styles([(names, values)])

    def reading(x: float, y: float) -> str:
        return f" {changes[inverse[panel.y.nearest(y), panel.x.nearest(x)]]};"

    return replace(panel, layers=[Heat(values, styles)], legend=category_legend(names, values, styles), reading=reading)


def _change(old: str, new: str, undecided: set[str]) -> str:
    """Return the words for a cell's change of category, or "" if it has none in one of the figures."""
    if not (old and new):
        return ""
    if old in undecided or new in undecided:
        return "undecided"
    return "unchanged" if old == new else f"{old} → {new}"


def _curves(panel: Panel, label: str, pairs: list[tuple[Line, Line]]) -> Panel:
    """Return the panel with the differences of the curves, at the points that both have."""
    lines = []
    for old, new in pairs:
        x, in_old, in_new = np.intersect1d(old.x, new.x, return_indices=True)
        lines.append(replace(new, x=x, y=_subtracted(new.y[in_new], old.y[in_old])))
    if panel.x.cells is None and not any(len(line.x) for line in lines):
        raise InputError("the two have no point in common; give both the same transient, or the same window")
    y = fitted_scale(label, [np.zeros(1), *(line.y for line in lines)])
    legend = {name: style for name, style in panel.legend.items() if any(line.style == style for line in lines)}

    def reading(px: float, py: float) -> str:
        nearest = (line.y[np.abs(line.x - px).argmin()] for line in lines[:3] if len(line.x))
        return f"difference={', '.join(map(short, nearest))}"

    return replace(panel, y=y, layers=[Rule(0, vertical=False), *lines], legend=legend, reading=reading)
