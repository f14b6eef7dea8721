# Two spheres, each in its own six-block shell, inside a Cartesian box.
# The shells bring their own walls. Their outer faces lie in other grids, so they become overset boundaries.
grids:
  - {generate: sphere, name: front, center: [-0.65, 0, 0], radius: 0.5, outer_radius: 1.25, points: 17, layers: 15}
  - {generate: sphere, name: rear, center: [0.65, 0.1, 0.05], radius: 0.5, outer_radius: 1.25, points: 17, layers: 15}
  - {generate: box, name: background, min: [-3, -3, -3], max: [3, 3, 3], points: [41, 41, 41]}
boundaries:
  - {block: background, face: [imin, imax, jmin, jmax, kmin, kmax], type: farfield}
flow: {mach: 0.3, alpha: 0}
reference: {area: 0.785398, length: 1, point: [0, 0, 0]}   # one sphere's frontal area and diameter
solver: {orders: 6}
