"""Pixels in a terminal: asking whether it has them, and the two ways to send them."""
