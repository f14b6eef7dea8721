format: 1
grids:
- names: [airfoil, box]
  scale: 1.0
  rotate: [0.0, 0.0, 0.0]
  translate: [0.0, 0.0, 0.0]
  file: /released____________/runs/overset/grid.xyz
  conditions: true
resolution: 1.0
boundaries:
- block: [airfoil]
  face: [jmin]
  type: wall
flow: {mach: 0.5, alpha: 2.0, beta: 0.0, gamma: 1.4, up: y, vortex: false}
reference:
  area: 1.0
  length: 1.0
  point: [0.25, 0.0, 0.0]
overset:
  fringe: 2
  outer: true
  cut_holes: true
  offset: 0
  level2: true
  quality_cutoff: 0.0
  quality_tolerance: 0.01
  overshoot: 0.001
  repair_orphans: false
  project: true
  wall_angle: 30.0
  max_orphans: 0
  meshes: []
  cutters: []
  volumes: []
  through: donors
  precision: double
  byte_order: little
  diagnostics: false
solver: {equations: euler, orders: 10.0, k2: 0.5, k4: 0.015625, raise_dissipation: true}
sweep:
  alpha: []
  mach: []
checkpoint: {minutes: 15.0}
output:
  sections: []
  lines: []
  cuts: []
  formats: []
