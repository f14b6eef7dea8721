grids:
- file: grid.xyz
  names:
  - airfoil
boundaries:
- block: airfoil
  face: jmin
  type: wall
flow:
  mach: 0.05
  alpha: 2
solver:
  orders: 10
