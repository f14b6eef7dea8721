format: 1
grids:
- names: []
  scale: 1.0
  rotate: [0.0, 0.0, 0.0]
  translate: [0.0, 0.0, 0.0]
  resolution: 1.0
  generate: nacelle
  name: nacelle
  cowl: {fan_radius: 0.22, length: 4.5, highlight: 1.0, throat: 0.89, maximum: 1.27, exit: 0.8}
  contours: []
  fan: {capture_ratio: 0.7}
  exhaust: {velocity_ratio: 1.15}
  near_body: false
  ahead: 1.0
  drop: 0.4
resolution: 1.0
boundaries: []
flow: {mach: 0.63, alpha: 2.0, beta: 0.0, gamma: 1.4, vortex: false}
reference:
  area: 0.152
  length: 0.44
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
