"""These modules hold the numerical tools that the methods share."""
