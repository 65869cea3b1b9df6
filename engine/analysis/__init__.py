"""This package holds the methods that analyse a map and its orbits. The measures turn their results into columns.

- `numerics` holds the shared tools: iterates of a map, linear algebra, Newton's method and the tolerances.
- `attractors` describes where an orbit settles, by its Lyapunov exponents, its period and its drift.
- `orbits` finds fixed points and periodic orbits, whether or not they are stable.
- `continuation` follows those as a parameter changes, and locates and classifies their bifurcations.

The methods work on a batch, which is many runs of one model side by side, each with its own parameters and state.
docs/reference/sources.md lists the works that the modules cite.
"""
