grids:
- file: grid.xyz
  names:
  - airfoil
boundaries:
- block: airfoil
  face: jmin
  type: wall
flow:
  mach: 0.5
sweep:
  alpha:
  - 1
  - 3
solver:
  orders: 10
