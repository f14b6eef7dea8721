"""Marching: steady and in time, sweeps, stopping rules, signals and restarts."""
