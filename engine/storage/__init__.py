"""This package holds results in memory and on disk: the table of numbers, saved runs, and exported files."""
