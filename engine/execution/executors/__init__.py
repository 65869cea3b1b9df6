"""An executor computes tiles: in a thread, in a pool of worker processes, or on a Dask cluster."""
