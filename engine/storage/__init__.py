"""Results in memory and on disk: the table of runs, saved runs, and files for other programs."""
