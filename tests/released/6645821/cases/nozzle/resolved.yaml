format: 1
grids:
- names: []
  scale: 1.0
  rotate: [0.0, 0.0, 0.0]
  translate: [0.0, 0.0, 0.0]
  resolution: 1.0
  generate: duct
  name: duct
  wall:
  - [-4.0, 1.6]
  - [-3.5, 1.6]
  - [0.0, 1.0]
  - [5.0, 1.4]
  - [5.5, 1.4]
  axisymmetric: true
resolution: 1.0
boundaries:
- block: [duct]
  face: [imin]
  type: inflow
  name: chamber
  nozzle_pressure_ratio: 10.0
- block: [duct]
  face: [imax]
  type: outflow
  name: exit
flow: {mach: 0.2, alpha: 0.0, beta: 0.0, gamma: 1.4, vortex: false}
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
solver: {equations: euler, orders: 8.0, k2: 0.5, k4: 0.015625, raise_dissipation: true}
sweep:
  alpha: []
  mach: []
checkpoint: {minutes: 15.0}
output:
  sections: []
  lines: []
  cuts: []
  formats: []
