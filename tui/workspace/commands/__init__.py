"""These modules hold the commands, which are the changes that keys make to the workspace."""
