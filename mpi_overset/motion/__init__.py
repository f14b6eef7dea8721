"""Rigid bodies: their states, their prescribed laws, and the equations of free flight."""
