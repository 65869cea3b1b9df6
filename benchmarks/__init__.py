"""These benchmarks measure speed as ratios within one run. docs/reference/performance.md has the method."""
