# A powered nacelle under a wing, each in its own grid.
grids:
  - generate: wing
    shape: naca0012
    sections:
      - {span: 0, chord: 1, sweep: 0}
      - {span: 6, chord: 1}
  - generate: nacelle
    wing: wing           # lengths below are in the local chord; the wing's grid gathers round the nacelle
    station: 3           # along the span
    ahead: 1.0           # the lip, ahead of the leading edge
    drop: 0.4            # the cowl's top, below the leading edge
    cowl: {fan_radius: 0.22}
    fan: {capture_ratio: 0.7}          # of the highlight's area
    exhaust: {velocity_ratio: 1.15}    # the jet's speed over the free stream's
resolution: 1            # 0.5 is a quick look
flow: {mach: 0.63, alpha: 2}
reference: {area: 6, length: 1}
solver: {orders: 6}
output: {sections: [1.5, 2.5, 3, 3.5, 4.5]}
