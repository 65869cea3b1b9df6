"""These methods follow fixed points and periodic orbits as parameters change, and classify their bifurcations."""
