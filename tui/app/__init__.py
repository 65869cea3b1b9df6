"""This package is the Textual app.

Keys change the workspace, panes show it and post messages, and the module `app` wires them together.
"""
