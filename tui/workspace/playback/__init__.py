"""These modules play one run in the live pane."""
