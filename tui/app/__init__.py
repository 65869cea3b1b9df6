"""The Textual app. A `Scene` is all that the user has chosen; panes show it, and actions replace it."""
