"""This module finds the runs that two experiments have in common, as a figure has with the same figure panned.

A run is one orbit. Its numbers depend only on its own parameter values, so they can be copied wherever those values are
exactly equal. The exceptions are a followed axis, along which each run starts where the one before ended, and a measure
that looks beyond its own cell.
"""

import numpy as np

from ..execution import Grid
from ..experiment import Experiment
from ..parameters import Axis


def shared_runs(one: Experiment, other: Experiment) -> tuple[np.ndarray, np.ndarray]:
    """Return the runs that have the same numbers in both experiments, as flat indices into the grid of each.

    Those of the first experiment are sorted.
    """
    if not _differ_only_in_ranges(one, other):
        return np.empty(0, int), np.empty(0, int)
    shapes = Grid(one).shape, Grid(other).shape
    pairs = [_shared_indices(one, other, *axes) for axes in zip(one.axes, other.axes)]
    pairs += [(np.arange(count),) * 2 for count in shapes[0][len(pairs) :]]  # These are the replicates and segments.
    own, others = (np.ravel_multi_index(np.ix_(*each), shape).ravel() for each, shape in zip(zip(*pairs), shapes))
    order = np.argsort(own)
    return own[order], others[order]


def _differ_only_in_ranges(one: Experiment, other: Experiment) -> bool:
    """Return whether equal parameter values would give the same row of stored numbers in both experiments."""
    return (
        _outline(one) == _outline(other)
        and one.computation(with_ranges=False) == other.computation(with_ranges=False)
        and all(measure.agrees_between(one.setup, other.setup) for measure in one.layout.measures)
    )


def _outline(experiment: Experiment) -> tuple[object, ...]:
    """Return what decides the dimensions of an experiment's grid, and the meaning of each stored number."""
    layout = experiment.layout
    columns = [(key, field.part) for key, field in layout.fields.items()]
    sizes = experiment.replicates, layout.segments, experiment.setup.steps, experiment.setup.size
    return [axis.name for axis in experiment.axes], experiment.measures, experiment.measure_options(), columns, sizes


def _shared_indices(one: Experiment, other: Experiment, own: Axis, others: Axis) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices along an axis of each experiment at which its parameters have exactly the same values."""
    if own.name not in one.sweep or one.along(own) == other.along(others):  # Samples and cases were compared already.
        return np.arange(own.count), np.arange(own.count)
    is_followed = one.follow and one.follow.axis == own.name
    if is_followed or len(one.along(own)) > 1 or not (own.span and others.span):
        return np.empty(0, int), np.empty(0, int)
    return np.intersect1d(own.values, others.values, return_indices=True)[1:]
