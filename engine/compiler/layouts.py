"""This module chooses what the lanes of a kernel's SIMD vectors hold: several runs, or the sites of one run.

The choice compares rough estimates of the two times. It is a heuristic of our own, and affects only speed. A program
describes one step of a map, as a graph whose nodes are arrays along their `dims`. Its `changing` nodes are computed at
every step, and its `common` ones are the same in all runs (orbits). A reduction runs along the dimension in `detail`.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..symbolic import Expr, Op
from ..symbolic.operations import NONLOCAL, REDUCTIONS
from .packed import matrix_products
from .program import PARTIAL_SUMS, Lanes, Program, cost_of, has_partial_sums
from .stages import Stages

SITES_IN_A_VECTOR = PARTIAL_SUMS
_FEWEST_SITES = 16
_MOST_NODES = 3000  # A loop along sites is written out up to four times, so a larger program takes long to compile.
_NUMBERS_IN_CACHE = 1 << 17  # The second-level cache holds about this many doubles.
_SLOWDOWN_OUT_OF_CACHE = 3
_SLOWDOWN_AT_EDGES = 1.25  # A row's first and last vectors are only partly used.
_LEAST_COST_OF_A_LARGE_WEB = 2000  # This counts the instructions in one step.
_MANY_RUNS = 48  # Fewer runs would leave too much of a wide vector empty.
_LEAST_GAIN = 1.2  # A smaller gain does not repay compiling the program in one more layout.


class LayoutChooser:
    """This estimates a step's time along runs and along sites, in units of one instruction on a whole vector."""

    def __init__(self, program: Program, runs_in_a_vector: int) -> None:
        self._program, self._runs_in_a_vector = program, runs_in_a_vector
        self._for_a_vector_of_runs, self._for_one_run = 0.0, math.inf
        is_suited = not (program.unrolled or program.frame_dim or program.callees) and len(program.nodes) <= _MOST_NODES
        if is_suited and any(dim.size >= _FEWEST_SITES for dim in program.dims):
            stored = {*program.variables, *Stages(program).reads} - program.common
            is_out_of_cache = sum(node.size for node in stored) * runs_in_a_vector > 2 * _NUMBERS_IN_CACHE
            self._for_a_vector_of_runs = program.cost * (_SLOWDOWN_OUT_OF_CACHE if is_out_of_cache else 1)
            self._for_a_vector_of_runs *= runs_in_a_vector / SITES_IN_A_VECTOR
            self._for_one_run = sum(cost_of(node) / _sites_at_once(node) for node in program.changing)
        self._is_large_web = program.skips_extinct and program.cost > _LEAST_COST_OF_A_LARGE_WEB

    @cached_property
    def _for_one_packed_run(self) -> float:
        """This is the time with one number in a vector, where only packed matrices are taken several sites at once."""
        products = matrix_products(self._program)
        return self._program.cost - sum(cost_of(node) * (1 - 1 / _sites_at_once(node)) for node in products)

    def lanes_for(self, values: Mapping[str, Any], runs: int) -> Lanes:
        """Return the layout in which these runs are stepped the fastest."""
        if self._is_large_web and runs == 1:
            # Along sites nothing is skipped, so packing pays only once enough species have died.
            packed = self._for_one_packed_run * self._share_alive(values) * _LEAST_GAIN
            return Lanes.ONE_RUN if packed < self._for_one_run else Lanes.SITES
        along_sites = runs * self._for_one_run * _LEAST_GAIN
        along_runs = math.ceil(runs / self._runs_in_a_vector) * self._for_a_vector_of_runs
        if along_sites < along_runs and along_sites < along_runs * self._share_alive(values):
            return Lanes.SITES
        # The sums over a food web's living species take more time to find their terms than to add them.
        return Lanes.MANY_RUNS if self._is_large_web and runs >= _MANY_RUNS else self._program.lanes

    def _share_alive(self, values: Mapping[str, Any]) -> float:
        """Return the share of a step's work that is left if extinct species are skipped."""
        return math.prod(float(np.mean(values[each.detail] != 0)) for each in self._program.skippable.values())


def _sites_at_once(node: Expr) -> float:
    """Return roughly how many of a node's operations are done in the time of one, with the lanes along the sites."""
    has_long_dim = any(dim.size >= SITES_IN_A_VECTOR for dim in node.dims)
    if node.op in NONLOCAL and not (node.op in REDUCTIONS and (has_long_dim or has_partial_sums(node))):
        return 1
    if node.op == Op.DOT and node.dims and cost_of(node) > _NUMBERS_IN_CACHE:
        return SITES_IN_A_VECTOR / _SLOWDOWN_OUT_OF_CACHE  # Each number of the matrix is fetched for one use.
    return SITES_IN_A_VECTOR / _SLOWDOWN_AT_EDGES if has_long_dim or has_partial_sums(node) else 1
