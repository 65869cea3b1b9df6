"""This module joins into polylines the points at which curves cross the lines of a rectangular grid.

Bifurcations are located along the rows and columns of a parameter plane, so a bifurcation curve arrives as unordered
points on grid lines. As in marching squares, a curve that enters a square leaves it again, so the points round each
square are paired off. Where there is a choice, a greedy heuristic of our own pairs the points whose states are closest.
It can join the wrong points where two curves of one kind pass through a square with nearly the same state.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_ON_LINE_TOLERANCE = 1e-6  # A point is on a grid line if it is within this share of a square's side.
# The cost of joining two points is the largest difference between their states, plus these two terms.
_DISTANCE_COST = 1e-3  # This is charged for each square's length between the points, and mostly breaks ties.
_SAME_SIDE_COST = 1  # This is charged if the curve would leave a square by the side through which it entered.
# Two points are the same if their positions and states agree to this many decimals.
_POSITION_DECIMALS = 5
_STATE_DECIMALS = 4


@dataclass(frozen=True)
class CurvePoints:
    """These are the unordered points of some curves, with what is needed to tell which lie on the same curve."""

    line_counts: tuple[int, ...]  # The grid has this many lines in each direction.
    position: np.ndarray  # This is [direction, point], in units in which the grid lines are at 0, 1, 2 and so on.
    state: np.ndarray  # This is [species, point], with each species scaled to a magnitude of at most 1.
    family: np.ndarray  # Two points can be paired only if they have the same number here.
    # An isolated point, such as a codimension-two point, lies inside a square. Curves of any family may end at it.
    is_isolated: np.ndarray


def adjacent_pairs(points: CurvePoints) -> np.ndarray:
    """Return the pairs of points that follow one another on a curve, as indices in an array [2, pair].

    Within each square, points of one family are paired off, cheapest first. A point that is left over is then joined
    to the cheapest isolated point in that square, if there is one.
    """
    on_line = np.abs(points.position - np.rint(points.position)) < _ON_LINE_TOLERANCE
    position = np.where(on_line, np.rint(points.position), points.position)
    # An incidence is a point together with one square that it touches. Each candidate pair is two incidences, `a` and
    # `b`, of the same square, and `first` and `second` are their points.
    point, square = _incidences(position, _distinct_points(points, position), points.line_counts)
    a, b = _pairs_with_equal_values(square)
    first, second = point[a], point[b]

    on_same_side = (on_line[:, first] & (position[:, first] == position[:, second])).any(axis=0)
    cost = _DISTANCE_COST * np.hypot(*(position[:, first] - position[:, second])) + _SAME_SIDE_COST * on_same_side
    cost += np.abs(points.state[:, first] - points.state[:, second]).max(axis=0, initial=0)

    # Two points on one side are taken to be on two curves, if the square has an isolated point for them to end at.
    is_at_corner = on_line[:, first].all(axis=0)
    has_isolated_point = np.isin(square[a], square[points.is_isolated[point]])
    both_end = on_same_side & ~is_at_corner & has_isolated_point
    same_family = points.family[first] == points.family[second]
    allowed = np.flatnonzero(same_family & ~points.is_isolated[first] & ~both_end)
    matched = allowed[_greedy_matching(a[allowed], b[allowed], cost[allowed], len(point))]

    unmatched = ~points.is_isolated[point]
    unmatched[a[matched]] = unmatched[b[matched]] = False
    endings = np.flatnonzero((unmatched[a] & points.is_isolated[second]) | (unmatched[b] & points.is_isolated[first]))
    endings = endings[np.argsort(cost[endings])]
    loose_end = np.where(unmatched[a], a, b)[endings]
    cheapest_endings = endings[np.unique(loose_end, return_index=True)[1]]

    chosen = np.concatenate([matched, cheapest_endings])
    return np.unique(np.sort([first, second], axis=0)[:, chosen], axis=1)


def _distinct_points(points: CurvePoints, position: np.ndarray) -> np.ndarray:
    """Return the indices of the points without duplicates. A curve through a corner is found on both lines there."""
    keys = np.vstack([points.family, np.round(position, _POSITION_DECIMALS), np.round(points.state, _STATE_DECIMALS)])
    return np.unique(keys, axis=1, return_index=True)[1]


def _incidences(
    position: np.ndarray, indices: np.ndarray, line_counts: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return arrays of points and of squares that list each of `indices` once for each square that it touches.

    They are sorted by square. A point on an inner grid line touches two squares, and one at an inner corner four.
    """
    last_square = np.maximum(np.array(line_counts)[:, None] - 2, 0)
    # These are the squares after and before each point in each direction. They differ only if it is on a line.
    sides = np.clip([np.floor(position[:, indices]), np.ceil(position[:, indices]) - 1], 0, last_square).astype(int)
    squares = np.concatenate([across[0] * line_counts[1] + up[1] for across, up in itertools.product(sides, sides)])
    # Packing a square and a point into one integer lets `unique` sort them and drop repeats.
    point_count = position.shape[1]
    square, point = np.divmod(np.unique(squares * point_count + np.tile(indices, 4)), point_count)
    return point, square


def _pairs_with_equal_values(values: np.ndarray) -> np.ndarray:
    """Return every pair of indices at which a sorted array has the same value, as an array [2, pair]."""
    pairs = [np.empty((2, 0), int)]
    for gap in itertools.count(1):
        if not len(first := np.flatnonzero(values[:-gap] == values[gap:])):
            break
        pairs.append(np.array([first, first + gap]))
    return np.hstack(pairs)


def _greedy_matching(a: np.ndarray, b: np.ndarray, cost: np.ndarray, vertex_count: int) -> np.ndarray:
    """Return the indices of the edges (a, b) that are taken, cheapest first, if no two may share a vertex.

    Each round takes at once all the edges that are the cheapest remaining at both of their ends.
    """
    remaining = np.argsort(cost, kind="stable")
    chosen = [np.empty(0, int)]
    taken = np.zeros(vertex_count, bool)
    while len(remaining):
        rank = np.arange(len(remaining))
        best_rank = np.full(vertex_count, len(remaining))
        np.minimum.at(best_rank, np.concatenate([a[remaining], b[remaining]]), np.tile(rank, 2))
        mutual = remaining[(best_rank[a[remaining]] == rank) & (best_rank[b[remaining]] == rank)]
        chosen.append(mutual)
        taken[a[mutual]] = taken[b[mutual]] = True
        remaining = remaining[~taken[a[remaining]] & ~taken[b[remaining]]]
    return np.concatenate(chosen)


def polylines(pairs: np.ndarray) -> Iterator[list[int]]:
    """Yield polylines, as lists of points in order, that together use each of the pairs [2, pair] once."""
    neighbours: dict[int, list[int]] = defaultdict(list)
    for a, b in pairs.T.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    # A point with an odd number of neighbours is the end of a curve. Starting at those leaves closed curves for last.
    for start in sorted(neighbours, key=lambda point: len(neighbours[point]) % 2 == 0):
        while neighbours[start]:
            polyline = [start]
            while neighbours[current := polyline[-1]]:
                polyline.append(neighbours[current].pop())
                neighbours[polyline[-1]].remove(current)
            yield polyline
