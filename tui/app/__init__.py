"""The Textual app. Keys change the workspace, panes show it and post messages, and `app` wires them together."""
