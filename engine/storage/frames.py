"""A result for pandas and for xarray, both of which are optional."""

import importlib
from typing import Any

import numpy as np

from ..errors import PreyscopeError
from ..support.version import NUMERICS
from .export import experiment_text
from .lines import blocks, coordinates, headings_of
from .table import RunTable


def _extra(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise PreyscopeError(f"to_{name} needs {name}; install it with: pip install {name}") from None


def data_frame(table: RunTable) -> Any:
    """The CSV's rows and columns."""
    pandas = _extra("pandas")
    parts = list(blocks(table))
    frame = coordinates(table, np.concatenate([cells for cells, _ in parts]))
    for key, heading in headings_of(table).items():
        numbers, column = np.concatenate([values[key] for _, values in parts]), table.field(key).column
        # The time of a row is a fraction where it is averaged over several transients.
        is_whole = column.stays_whole(table.experiment.averaged) and all(x.is_integer() for x in np.unique(numbers))
        if heading in frame:  # measures share the state's columns, and a bifurcation lies between the cells
            frame[heading] = np.where(np.isnan(numbers), frame[heading], numbers)
        elif column.labels:
            frame[heading] = np.array([*column.labels, None], object)[np.nan_to_num(numbers, nan=-1).astype(int)]
        else:
            frame[heading] = numbers.astype(np.int64) if is_whole else numbers
    return pandas.DataFrame(frame).infer_objects()


def dataset(table: RunTable) -> Any:
    """A measure that has several rows for a cell has a dimension of its own, such as orbit_row."""
    xarray, experiment = _extra("xarray"), table.experiment
    axes = [axis.name for axis in experiment.kept_axes]
    coords = {each.name: (axis.name, each.values) for axis in experiment.kept_axes for each in experiment.along(axis)}
    variables = {}
    for key in table.columns:
        field = table.field(key)
        rows = f"{field.measure.name}_row"
        while rows in coords or rows in table.experiment.layout.fields:
            rows += "_"
        variables[key] = [*axes, rows] if field.rows else axes, table.array(key)
    return xarray.Dataset(variables, coords, {"experiment": experiment_text(experiment, NUMERICS)})
