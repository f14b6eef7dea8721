"""The results folder: its lock, the checkpoint, solution files, tables and the summary."""
