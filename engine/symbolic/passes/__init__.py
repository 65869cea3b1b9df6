"""Each pass rewrites a model's graph once, before any kernel is made from it."""
