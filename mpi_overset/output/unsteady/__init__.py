"""What only a run in time has: the bodies' tracks, the snapshots, and the mean loads."""
