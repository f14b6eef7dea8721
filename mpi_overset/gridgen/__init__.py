"""Grid generators."""
