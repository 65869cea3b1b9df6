"""These modules do the work that is too slow for the UI thread."""
