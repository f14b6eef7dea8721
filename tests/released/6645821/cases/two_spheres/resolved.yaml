format: 1
grids:
- names: []
  scale: 1.0
  rotate: [0.0, 0.0, 0.0]
  translate: [0.0, 0.0, 0.0]
  resolution: 1.0
  generate: sphere
  name: front
  center: [-0.65, 0.0, 0.0]
  radius: 0.5
  outer_radius: 1.25
  points: 17
  layers: 15
  stretch: 8.0
- names: []
  scale: 1.0
  rotate: [0.0, 0.0, 0.0]
  translate: [0.0, 0.0, 0.0]
  resolution: 1.0
  generate: sphere
  name: rear
  center: [0.65, 0.1, 0.05]
  radius: 0.5
  outer_radius: 1.25
  points: 17
  layers: 15
  stretch: 8.0
- names: []
  scale: 1.0
  rotate: [0.0, 0.0, 0.0]
  translate: [0.0, 0.0, 0.0]
  resolution: 1.0
  generate: box
  name: background
  min: [-3.0, -3.0, -3.0]
  max: [3.0, 3.0, 3.0]
  points: [41, 41, 41]
  around: []
  growth: 1.2
resolution: 1.0
boundaries:
- block: [background]
  face: [imin, imax, jmin, jmax, kmin, kmax]
  type: farfield
flow: {mach: 0.3, alpha: 0.0, beta: 0.0, gamma: 1.4, vortex: false}
reference:
  area: 0.785398
  length: 1.0
  point: [0.0, 0.0, 0.0]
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
solver: {equations: euler, orders: 6.0, k2: 0.5, k4: 0.015625, raise_dissipation: true}
sweep:
  alpha: []
  mach: []
checkpoint: {minutes: 15.0}
output:
  sections: []
  lines: []
  cuts: []
  formats: []
