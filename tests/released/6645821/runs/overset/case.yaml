grids:
- file: grid.xyz
  names:
  - airfoil
  - box
boundaries:
- block: airfoil
  face: jmin
  type: wall
flow:
  mach: 0.5
  alpha: 2
solver:
  orders: 10
