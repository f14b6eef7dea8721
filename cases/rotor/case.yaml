# Caradonna and Tung's rotor in hover, as a steady flow in its own frame. They measured CT = 0.00459.
grids:
  - generate: wing
    name: blade
    blades: 2
    shape: naca0012
    pitch: 8
    reach: 1.5
    sections: [{span: 0.5, chord: 1}, {span: 6, chord: 1}]
  - generate: cylindrical     # with 'sectors: 2' here and 'blades: 1' above, half the cells give the same thrust
resolution: 0.4
bodies:
  - {name: rotor, blocks: [blade, background], spin: [0, 0, 4.19214]}    # degrees in unit time: 0.439 / 6 radians
flow: {mach: 0}
reference: {mach: 0.439, area: 11, point: [0, 0, 0]}    # the tip's speed, and the blades' area
solver: {orders: 4}
output: {sections: [3, 4.08, 4.8, 5.34, 5.76]}          # the radii of their pressure taps
