"""Everything the user sees: the command line, the app and the plots that they share."""
