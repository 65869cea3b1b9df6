"""Joining into curves the points at which they cross the lines of a grid.

As in marching squares, a curve that enters a square leaves it again, so the points round each square are paired off.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_ON_A_LINE = 1e-6
# What a link costs beside its change of state: for each square of its length, and to leave by the side of entry.
_DISTANCE, _TURNING_BACK = 1e-3, 1


@dataclass(frozen=True)
class Dots:
    lines: tuple[int, ...]  # of the grid, in each direction
    place: np.ndarray  # [direction, point], counted in lines of the grid
    state: np.ndarray  # [species, point], from 0 to 1
    family: np.ndarray  # only points of one family are joined
    is_lone: np.ndarray  # a point inside a square, at which curves of any family may end


def links(dots: Dots) -> np.ndarray:
    """[end, link]: the pairs of points that follow one another on a curve."""
    on_line = np.abs(dots.place - np.rint(dots.place)) < _ON_A_LINE
    place = np.where(on_line, np.rint(dots.place), dots.place)
    point, square = _beside_squares(place, _unrepeated(dots, place), dots.lines)
    a, b = _in_one_group(square)
    first, second = point[a], point[b]
    along_a_side = (on_line[:, first] & (place[:, first] == place[:, second])).any(axis=0)
    cost = _DISTANCE * np.hypot(*(place[:, first] - place[:, second])) + _TURNING_BACK * along_a_side
    cost += np.abs(dots.state[:, first] - dots.state[:, second]).max(axis=0, initial=0)
    # Two that enter by one side may well be two curves, if there is a point for them to end at.
    both_end = along_a_side & ~on_line[:, first].all(axis=0) & np.isin(square[a], square[dots.is_lone[point]])
    kin = np.flatnonzero((dots.family[first] == dots.family[second]) & ~dots.is_lone[first] & ~both_end)
    paired = kin[_cheapest_first(a[kin], b[kin], cost[kin], len(point))]
    loose = ~dots.is_lone[point]
    loose[a[paired]] = loose[b[paired]] = False
    ending = np.flatnonzero((loose[a] & dots.is_lone[second]) | (loose[b] & dots.is_lone[first]))
    ending = ending[np.argsort(cost[ending])]
    ending = ending[np.unique(np.where(loose[a], a, b)[ending], return_index=True)[1]]
    return np.unique(np.sort([first, second], axis=0)[:, np.concatenate([paired, ending])], axis=1)


def _unrepeated(dots: Dots, place: np.ndarray) -> np.ndarray:
    """A curve through a corner is found along both of its lines."""
    identity = np.vstack([dots.family, np.round(place, 5), np.round(dots.state, 4)])
    return np.unique(identity, axis=1, return_index=True)[1]


def _beside_squares(place: np.ndarray, points: np.ndarray, lines: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Each point once for each square that it touches, with that square's number, in order of the squares."""
    last = np.maximum(np.array(lines)[:, None] - 2, 0)
    sides = np.clip([np.floor(place[:, points]), np.ceil(place[:, points]) - 1], 0, last).astype(int)
    squares = np.concatenate([across[0] * lines[1] + up[1] for across, up in itertools.product(sides, sides)])
    square, point = np.divmod(np.unique(squares * place.shape[1] + np.tile(points, 4)), place.shape[1])
    return point, square


def _in_one_group(group: np.ndarray) -> np.ndarray:
    """Every pair of places that have the same value, in a sorted array."""
    pairs = [np.empty((2, 0), int)]
    for gap in itertools.count(1):
        if not len(first := np.flatnonzero(group[:-gap] == group[gap:])):
            break
        pairs.append(np.array([first, first + gap]))
    return np.hstack(pairs)


def _cheapest_first(a: np.ndarray, b: np.ndarray, cost: np.ndarray, ends: int) -> np.ndarray:
    """The pairs that are chosen, if each end may be in only one."""
    left, chosen, taken = np.argsort(cost, kind="stable"), [np.empty(0, int)], np.zeros(ends, bool)
    while len(left):
        best, rank = np.full(ends, len(left)), np.arange(len(left))
        np.minimum.at(best, np.concatenate([a[left], b[left]]), np.tile(rank, 2))
        chosen.append(mutual := left[(best[a[left]] == rank) & (best[b[left]] == rank)])
        taken[a[mutual]] = taken[b[mutual]] = True
        left = left[~taken[a[left]] & ~taken[b[left]]]
    return np.concatenate(chosen)


def chains(pairs: np.ndarray) -> Iterator[list[int]]:
    """The points of each unbroken stretch, in order."""
    beside: dict[int, list[int]] = defaultdict(list)
    for a, b in pairs.T.tolist():
        beside[a].append(b)
        beside[b].append(a)
    for start in sorted(beside, key=lambda point: len(beside[point]) % 2 == 0):  # ends first, and then loops
        while beside[start]:
            chain = [start]
            while beside[here := chain[-1]]:
                chain.append(beside[here].pop())
                beside[chain[-1]].remove(here)
            yield chain
