"""These modules serve every layer: limits, numbers and files as users write them, and the version."""
