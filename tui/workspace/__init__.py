"""This package holds all that the app remembers and decides, apart from the screen.

Nothing here imports Textual, so it can all be tested without a terminal.
"""
