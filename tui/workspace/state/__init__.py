"""These modules hold what the app is showing, and what it showed before."""
