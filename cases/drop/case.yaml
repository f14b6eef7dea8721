# A store that is ejected from under a wing and falls free, in 2-D and in SI units.
grids:
  - {generate: airfoil, name: wing, shape: naca2412, scale: 3, reach: 0.15}
  - {generate: airfoil, name: store, shape: naca0018, scale: 1.2, translate: [0.7, -0.55, 0], reach: 0.3, resolution: 0.7}
  # The box's fine core must hold the store's whole path.
  - {generate: box, min: [-0.7, -3.2, 0], max: [3.8, 0.8, 0], spacing: 0.035, far_field: 100}
units: {length: m, altitude: 5000}
flow: {mach: 0.4, alpha: 1, gravity: [0, -9.81, 0]}
reference: {area: 3, length: 3, point: [0.75, 0, 0]}
bodies:
  - name: store
    blocks: store
    center: [0.9, -0.55, 0]      # ahead of the quarter chord, so that it points into the wind
    mass: 400                    # kg, and like the forces it is for a span of 1 m
    inertia: 40
    forces:                      # an ejector, with a stroke of 0.1 m
      - {force: [0, -20000, 0], point: [0.88, -0.55, 0], axes: ground, stroke: [[0, 1], [0.1, 1]]}
solver: {time: 0.32, time_step: 0.002}   # seconds
output: {every: 5}
