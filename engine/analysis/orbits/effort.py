"""This module says how many initial guesses the search for periodic orbits makes, and bounds what they cost.

A chaotic map has exponentially many cycles, and each that is found calls for more guesses. So each run (one set of
parameters) has a budget. It is counted in nominal seconds, by a formula that was fitted to one core's timings, and
never by a clock, so that the results are the same on any machine. The formula takes a step of the model to be cheap.

An orbit's iterate period is the n for which it is sought as a fixed point of f^n. `orbit_guesses.py` describes the
scattered, near and spliced guesses.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

# These are the numbers of guesses of each kind that a run gets in a round, before any are added for its known orbits.
_SCATTERED_GUESSES = 32
_NEAR_KNOWN_GUESSES = 24
_SPLICED_GUESSES = 6
_SPLICED_GUESSES_PER_ORBIT = 3
# At the least effort, the orbits through one round's near or spliced guesses have at most this many numbers.
_MOST_VALUES_OF_A_KIND = 1 << 19
_USUAL_ROUNDS = 4
_GUESSES_TO_FOLLOW_AN_ORBIT = 20  # Continuing an orbit to the next searches costs about as much as this many guesses.
_BUDGET_SECONDS = 3.0  # This is a run's budget at the least effort.
# Solving a guess takes this long for each step of its orbit and each entry of the Jacobian.
_SINGLE_SHOOTING_SECONDS = 1e-8
_MULTIPLE_SHOOTING_SECONDS = 1.5e-7


@dataclass(frozen=True)
class SearchEffort:
    """The effort says how many orbits a search may return, and how hard it looks for them."""

    # A run keeps at most this many orbits, of all periods together.
    max_orbits: int
    # The usual number of initial guesses is multiplied by this, and so is the budget.
    guess_multiplier: int = 1

    @property
    def budget(self) -> float:
        """This is the nominal seconds that one run may take, besides its first scattered guesses for each period."""
        return _BUDGET_SECONDS * self.guess_multiplier

    @property
    def scattered_guesses(self) -> int:
        """This is the number of scattered guesses that a run gets in each round."""
        return _SCATTERED_GUESSES * self.guess_multiplier

    def near_and_spliced_guesses(
        self, size: int, iterate_period: int, expected_orbits: np.ndarray | int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of guesses of these two kinds that a round wants, if it expects so many orbits."""
        near = _NEAR_KNOWN_GUESSES + iterate_period * expected_orbits
        spliced = _SPLICED_GUESSES + _SPLICED_GUESSES_PER_ORBIT * expected_orbits
        # Nearly every guess at a long orbit finds a new one, and all those must be held until the round ends.
        most = _MOST_VALUES_OF_A_KIND // (size * iterate_period)
        return self.guess_multiplier * np.minimum(near, most), self.guess_multiplier * np.minimum(spliced, most)

    def seconds_if_chaotic(self, size: int, iterate_periods: Iterable[int], is_followed: bool) -> float:
        """Return the nominal seconds that one run's search would take if a model of `size` variables were chaotic.

        Each pair of variables is taken to double the number of periodic points with each step of the period, as in a
        horseshoe. With `is_followed`, the time includes continuing each orbit along a parameter.
        """
        least = searching = following = 0.0
        room = self.max_orbits
        for period in sorted(iterate_periods):
            orbits = min(room, 2 ** (period * max(1, size // 2)) // period)
            room -= orbits
            near, spliced = self.near_and_spliced_guesses(size, period, orbits)
            point_seconds, orbit_seconds = seconds_for_a_guess(size, period)
            least += self.scattered_guesses * point_seconds
            searching += _USUAL_ROUNDS * float(near * point_seconds + spliced * orbit_seconds)
            following += _GUESSES_TO_FOLLOW_AN_ORBIT * orbits * orbit_seconds
        return least + min(self.budget, searching) + is_followed * following


def seconds_for_a_guess(size: int, iterate_period: int) -> tuple[float, float]:
    """Return the nominal seconds to solve a guess at one point of an orbit, and a guess at a whole orbit."""
    # More than two equations are solved by LAPACK, whose time for such small matrices is largely overhead.
    solving = 1e-7 * (size + 6) ** 2 if size > 2 else 0
    entries = iterate_period * max(2, size) ** 2
    return solving + entries * _SINGLE_SHOOTING_SECONDS, solving + entries * _MULTIPLE_SHOOTING_SECONDS
