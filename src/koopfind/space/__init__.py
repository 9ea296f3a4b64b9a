"""All that knows of positions: grids, derivatives, test functions and PDE solvers."""
