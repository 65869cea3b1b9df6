"""Results on disk: saved runs and exported tables."""
