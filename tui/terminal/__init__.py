"""These modules find out what the terminal can show, and speak its escape sequences."""
