"""This package finds fixed points and periodic orbits, whether or not they are stable.

`fixed_points` runs Newton's method from the initial guesses of `fixed_point_guesses`. `search` finds periodic orbits:
it takes guesses from `orbit_guesses`, locates orbits roughly by `single_shooting`, refines them by `multiple_shooting`,
and tells them apart with `periodic_orbits`. Neither search can prove that it has found everything.
"""
