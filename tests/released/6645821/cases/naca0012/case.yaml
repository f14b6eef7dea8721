# A NACA 0012 airfoil with a shock, on one O-grid.
grids:
  # The generator brings the wall and the far field. For your own section, put `file: yours.dat` in place of `shape`.
  - {generate: airfoil, shape: naca0012}
resolution: 1            # 2 doubles the cells each way
flow: {mach: 0.8, alpha: 1.25}
# sweep: {alpha: [0, 1, 2, 3]}    # a polar, in place of one flow
