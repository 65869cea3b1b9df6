"""This module gives a standard error by the jackknife (Efron and Tibshirani 1993).

The data are split into independent groups, and the estimate is made again with each group left out. The method suits an
estimate that is a smooth function of means. It fails for a median, and is too small if a few rare values dominate.
"""

import numpy as np

from ...support.arrays import ordered_sum


@np.errstate(all="ignore")
def jackknife_error(leaving_one_out: np.ndarray, axis: int = 0) -> np.ndarray:
    """Return the standard error of an estimate, from its values with each group along `axis` left out."""
    values = np.moveaxis(leaving_one_out, axis, 0)
    deviations = values - ordered_sum(values) / len(values)
    return np.sqrt((len(values) - 1) / len(values) * ordered_sum(deviations * deviations))
