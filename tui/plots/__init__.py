"""Result -> `views` -> Figure -> `draw` (a terminal) or `publication` (matplotlib)."""
