from dataclasses import dataclass

import numpy as np
import pytest
from preyscope.engine.support.arrays import ArrayRecord, rank_within_run, select


@dataclass(frozen=True)
class Points(ArrayRecord):
    run: np.ndarray
    state: np.ndarray


@dataclass(frozen=True)
class Nested(ArrayRecord):
    points: Points
    steps: int


POINTS = Points(np.arange(3), np.arange(6).reshape(2, 3))


@pytest.mark.parametrize("chosen", [np.array([False, True, True]), np.array([1, 2]), slice(1, None)])
def test_masks_indices_and_slices_select_alike(chosen):
    taken = Nested(POINTS, 7).take(chosen)
    assert (taken.points.run.tolist(), taken.points.state.tolist(), taken.steps) == ([1, 2], [[1, 2], [4, 5]], 7)
    assert select(POINTS.state, chosen, contiguous=True).tolist() == [[1, 2], [4, 5]]


def test_records_are_joined_along_their_last_axis():
    assert POINTS.joined(POINTS.take(np.array([0]))).state.tolist() == [[0, 1, 2, 0], [3, 4, 5, 3]]


def test_ranks_start_again_in_each_run():
    assert rank_within_run(np.array([0, 0, 2, 2, 2])).tolist() == [0, 1, 0, 1, 2]
