"""The cell-centred finite-volume Euler solver. It knows nothing of files."""
