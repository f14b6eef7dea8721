"""Connectivity of grids that move rigidly.

A *frame* is a set of blocks that move together: the ground's, or one body's. Its own axes are those of the grid as the
user gave it, so whatever is built from the given nodes serves at every pose.
"""
