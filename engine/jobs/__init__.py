"""These modules drive a computation for the app and the command line: a whole run, an estimate, or a live trace."""
