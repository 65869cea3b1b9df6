"""These modules list the models and figures that can be opened."""
