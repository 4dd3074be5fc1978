"""Video, rendered with no display."""
