"""These modules read a table of numbers and its names from a CSV file."""
