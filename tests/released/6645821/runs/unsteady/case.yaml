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
  alpha: 2
solver:
  time: 0.5
