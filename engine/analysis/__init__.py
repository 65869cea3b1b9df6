"""What orbits and maps do, one method a file: exponents, cycles, fixed points and their bifurcations."""
