"""These modules put numbers and failures into words."""
