"""Hole cutting: the walls, the bodies that they make, and the points inside those."""
