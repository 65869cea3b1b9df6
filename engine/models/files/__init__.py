"""Model files: from their text, through a tree for each formula, to expression graphs. Nothing is ever executed."""
