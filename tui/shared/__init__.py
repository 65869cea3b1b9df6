"""These modules serve both the app and the command line."""
