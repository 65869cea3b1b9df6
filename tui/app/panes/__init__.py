"""The four panes, and the lines of text around them."""
