"""These methods find fixed points and periodic orbits, whether or not they are stable."""
