"""Overset connectivity. It knows nothing of flow."""
