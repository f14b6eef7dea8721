# A powered nacelle alone, at incidence.
grids:
  - generate: nacelle
    cowl: {fan_radius: 0.22, length: 4.5}    # or tables: contours: [{outer_file: cowl.dat, inner_file: duct.dat}]
    fan: {capture_ratio: 0.7}                # leave out `fan` and `exhaust` for a flow-through nacelle
    exhaust: {velocity_ratio: 1.15}
resolution: 1
flow: {mach: 0.63, alpha: 2}
reference: {area: 0.152, length: 0.44, point: [0, 0, 0]}    # the fan's area and diameter
solver: {orders: 6}
