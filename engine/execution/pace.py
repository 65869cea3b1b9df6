"""How long a run takes, learnt from the tiles so far."""

from dataclasses import dataclass

_FAIR_SHARE = 0.2  # of all runs
_LEAST_RUNS = 128  # for the first cells, which include the corners, to be a fair sample
_SHORTEST_TELLING, _LONG_TILE = 0.25, 10.0  # seconds
_MOST_SAMPLES = 256


@dataclass(frozen=True)
class _Sample:
    runs: int
    seconds: float


class Pace:
    """A small tile is mostly overhead and idle lanes, so there is no answer until one has outgrown that."""

    def __init__(self, runs: int, largest_tile: int) -> None:
        """`runs` are all that there are to compute, and `largest_tile` the most in one tile."""
        self.runs, self.done, self._largest_tile = runs, 0, largest_tile
        self.seconds_a_run: float | None = None  # of one worker
        self._samples: list[_Sample] = []
        self._telling = False

    def learn(self, runs: int, seconds: float) -> None:
        self.done += runs
        if not runs:
            return
        # No tile's overhead is more than all that a much smaller one took.
        overhead = max((each.seconds for each in self._samples if 4 * each.runs <= runs), default=_LONG_TILE)
        self._telling |= (
            seconds > min(_LONG_TILE, max(_SHORTEST_TELLING, 3 * overhead)) or 2 * runs > self._largest_tile
        )
        self._samples = [*self._samples[-_MOST_SAMPLES:], _Sample(runs, seconds)]
        if (self._telling and self.done >= _LEAST_RUNS) or self.done >= _FAIR_SHARE * self.runs:
            most = max(each.runs for each in self._samples)
            large = [each for each in self._samples if 2 * each.runs > most]
            self.seconds_a_run = sum(each.seconds for each in large) / sum(each.runs for each in large)
