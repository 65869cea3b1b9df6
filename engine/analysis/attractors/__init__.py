"""These methods tell what an orbit settles on, by following it."""
