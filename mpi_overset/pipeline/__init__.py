"""The order of the work: read, match, connect, partition, solve, write."""
