"""These modules hold the panes. Each shows what it is given and posts messages. None knows the app or another pane."""
