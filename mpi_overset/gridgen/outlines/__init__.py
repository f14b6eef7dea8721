"""Airfoil outlines, and O-grids round them. A point is the complex number x + i y.

- sections: an airfoil's two sides as curves, from a formula or a file.
- checks: warnings that a file's points may not be the section that was meant.
- trailing_edge: closing an open edge, and parting sides that touch.
- conformal: the map from a circle to an outline.
- ogrid: grid lines from that map.
- attempts: gridding again, with the trailing edge mended further, until no cell is folded.
"""
