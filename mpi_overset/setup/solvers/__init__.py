"""A solver for each set of equations, as the driver sees it."""
