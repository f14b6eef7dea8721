# An airfoil with a slotted flap: two near-body grids in an automatic background.
grids:
  # `reach` stops each grid that many of its own chords from the wall.
  - {generate: airfoil, name: main, shape: naca2412, reach: 0.3}
  # Scaled, turned 15 degrees down about its nose, and moved under the trailing edge.
  - {generate: airfoil, name: flap, shape: naca0012, reach: 0.6, resolution: 0.75,
     scale: 0.3, rotate: [0, 0, -15], translate: [0.98, -0.07, 0]}
  - {generate: box}      # takes its size and spacing from the grids above
resolution: 1
flow: {mach: 0.2, alpha: 2}
