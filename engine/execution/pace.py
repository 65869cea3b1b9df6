"""This module estimates the time that one run (one orbit) takes, from the tiles of runs that have finished.

The method is a heuristic of our own. It is a ratio estimate: total seconds over total runs, among the largest recent
tiles. Tiles come in a coarse-to-fine order, so the early ones sample the whole sweep. The estimate is poor if a few
cells cost far more than the rest, or if the machine's load changes.
"""

from dataclasses import dataclass

_SUFFICIENT_SHARE = 0.2  # Once this share of all runs is done, an estimate is given however small the tiles were.
_LEAST_RUNS = 128  # Fewer would be a biased sample, because the first cells lie at the edges of the sweep.
_SHORTEST_INFORMATIVE_SECONDS = 0.25  # A quicker tile may be mostly overhead.
_ALWAYS_INFORMATIVE_SECONDS = 10.0  # A slower tile cannot be mostly overhead.
_MUCH_SMALLER = 4  # A tile with this many times fewer runs is used to bound the overhead.
_OVERHEAD_MULTIPLE = 3  # A tile must take this many times that bound for its time to be trusted.
_MOST_SAMPLES = 256


@dataclass(frozen=True)
class _Sample:
    """A sample is the size of one finished tile, and the time that it took."""

    runs: int
    seconds: float


class Pace:
    """A pace is the running estimate `seconds_per_run`, the time that one worker takes for one run.

    A small tile's time is mostly overhead and unused SIMD lanes, so the estimate is None until a tile has been large
    enough to outweigh those, or until a fair share of all the runs is done.
    """

    def __init__(self, runs: int, largest_tile: int) -> None:
        """Start with no estimate. There are `runs` runs to compute, and at most `largest_tile` in one tile."""
        self.runs, self.done, self._largest_tile = runs, 0, largest_tile
        self.seconds_per_run: float | None = None
        self._samples: list[_Sample] = []
        self._has_informative_tile = False

    def add_tile(self, runs: int, seconds: float) -> None:
        """Update the estimate with a finished tile, which computed `runs` runs in `seconds`."""
        self.done += runs
        if not runs:
            return
        self._has_informative_tile |= self._is_informative(runs, seconds)
        self._samples = [*self._samples[-_MOST_SAMPLES:], _Sample(runs, seconds)]
        is_fair_sample = self._has_informative_tile and self.done >= _LEAST_RUNS
        if is_fair_sample or self.done >= _SUFFICIENT_SHARE * self.runs:
            most_runs = max(sample.runs for sample in self._samples)
            large = [sample for sample in self._samples if 2 * sample.runs > most_runs]
            self.seconds_per_run = sum(sample.seconds for sample in large) / sum(sample.runs for sample in large)

    def _is_informative(self, runs: int, seconds: float) -> bool:
        """Say whether a tile's time was mostly real work, or the tile was nearly as large as tiles can be."""
        # No tile's overhead is more than the whole time of a much smaller one.
        smaller_times = (sample.seconds for sample in self._samples if _MUCH_SMALLER * sample.runs <= runs)
        overhead = max(smaller_times, default=_ALWAYS_INFORMATIVE_SECONDS)
        enough = min(_ALWAYS_INFORMATIVE_SECONDS, max(_SHORTEST_INFORMATIVE_SECONDS, _OVERHEAD_MULTIPLE * overhead))
        return seconds > enough or 2 * runs > self._largest_tile
