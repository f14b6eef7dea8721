"""Airfoil outlines, and O-grids round them."""
