"""From a case to a solver: the grid, its connectivity and its partition."""
