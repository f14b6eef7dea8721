"""The typed case and its readers."""
