format: 1
grids:
- names: []
  scale: 1.0
  rotate: [0.0, 0.0, 0.0]
  translate: [0.0, 0.0, 0.0]
  generate: wireframe
  file: /released____________/cases/wireframe_nacelle/agps.wfd
  name: nacelle
  solid: [f1, f2, f3, f4]
  symmetry: []
  inlet:
    capture_ratio: 0.8
    faces: [f5]
  fan_exhaust:
    total_pressure: 1.1
    faces: [f6]
  core_exhaust:
    total_pressure: 1.15
    total_temperature: 1.5
    faces: [f7]
  blocks: []
  bodies: []
resolution: 1.0
boundaries: []
flow: {mach: 0.6, alpha: 2.0, beta: 0.0, gamma: 1.4, vortex: false}
reference:
  area: 3.1416
  length: 4.0
  point: [1.0, 0.0, 0.0]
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
