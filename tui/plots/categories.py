"""This module chooses the colours of a heatmap's categories, such as regimes, periods and attractors.

Some categories have colours of their own in `palette`. The others are coloured as series, in the order of their names.
A map stores each cell's category as a code, which is an index into a list of names.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from . import palette
from .figure import SeriesStyle

# In each family this many of the commonest categories get a colour, since more could not be told apart.
_MOST_COLOURS = {"category": 8, "alone": 4}
_OTHERS = {"category": "other", "alone": "other, no coexistence"}


def codes_present(codes: np.ndarray) -> list[int]:
    """Return the codes that occur in the array, in increasing order."""
    return np.unique(codes[~np.isnan(codes)]).astype(int).tolist()


def category_styles(maps: Iterable[tuple[Sequence[str], np.ndarray]]) -> list[list[SeriesStyle]]:
    """Return a style for each code of each map, given its names and its codes. A name looks the same in all of them."""
    maps, counts = list(maps), Counter[str]()
    for names, codes in maps:
        for code, count in zip(*np.unique(codes[~np.isnan(codes)], return_counts=True)):
            counts[names[int(code)]] += int(count)
    ranked = {}
    for family, most in _MOST_COLOURS.items():
        commonest = [name for name, _ in counts.most_common() if _family(name) == family][:most]
        ordered = sorted(commonest, key=_natural_order)
        ranked |= {name: SeriesStyle(family, rank, len(ordered)) for rank, name in enumerate(ordered)}
    return [[ranked.get(name) or SeriesStyle(_OTHERS.get(_family(name), name)) for name in names] for names, _ in maps]


def numbered_styles(names: Sequence[str], codes: np.ndarray) -> list[SeriesStyle]:
    """Return a style for each code of a map of basins, in which every attractor needs a colour, however many."""
    series = [code for code in codes_present(codes) if not palette.is_category(names[code])]
    ranks = {code: SeriesStyle("any", rank, len(series)) for rank, code in enumerate(series)}
    return [
        ranks.get(code) or SeriesStyle(name if palette.is_category(name) else "any") for code, name in enumerate(names)
    ]


def category_legend(names: Sequence[str], codes: np.ndarray, styles: Sequence[SeriesStyle]) -> dict[str, SeriesStyle]:
    """Return the legend of the categories that occur. Those that share one colour share an entry, which comes last."""
    present = codes_present(codes)
    legend = {names[code]: styles[code] for code in present if styles[code].family not in _OTHERS.values()}
    for family in _OTHERS.values():
        if rare := [names[code] for code in present if styles[code].family == family]:
            # They may all read "period N", or "period N, prey only", and so have a name in common.
            common, *more = {re.sub(r"^period \d+", "other periods", name) for name in rare}
            is_named = not more and common.startswith("other")
            legend[common if is_named else family] = SeriesStyle(family)
    return legend


def _family(name: str) -> str:
    """Return the family of series that a category is coloured in, or "" if it has a colour of its own.

    Those without prey or without predators get muted colours, so that coexistence stands out.
    """
    if palette.is_category(name):
        return ""
    return "alone" if re.fullmatch(r"(period \d+|no period), \w+ only", name) else "category"


def _natural_order(name: str) -> list[str]:
    """Return a key that sorts names by the numbers in them, with those that have none last."""
    return [*(number.zfill(12) for number in re.findall(r"\d+", name)), name]
