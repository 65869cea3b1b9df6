"""Each command is what a key does to the workspace."""
