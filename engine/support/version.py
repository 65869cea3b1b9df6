"""This module gives the version of preyscope, and the version of its numerical results."""

import functools

# Raise this with any change that alters a result's bits or the meaning of a tile (a range of runs that is computed and
# saved as one piece). Tiles from a saved run or a cluster are combined only if they were made under the same number.
# tests/engine/test_exactness.py notices such a change.
NUMERICS = 3


@functools.cache
def version() -> str:
    """Return the version of the installed preyscope package."""
    import importlib.metadata  # This is slow to import, and most workers never need it.

    return importlib.metadata.version("preyscope")
