"""The full-potential solver."""
