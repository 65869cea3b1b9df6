import functools
import importlib.metadata

# Raise this with any change that alters a result's bits or a tile's meaning. Tiles are mixed, in a saved
# run or from a cluster, only under the same number. tests/engine/test_exactness.py notices such a change.
NUMERICS = 2


@functools.cache
def version() -> str:
    return importlib.metadata.version("preyscope")
