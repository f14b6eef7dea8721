# A choked axisymmetric nozzle, as a periodic wedge of 2 degrees.
grids:
  - generate: duct
    wall: [[-4, 1.6], [-3.5, 1.6], [0, 1], [5, 1.4], [5.5, 1.4]]    # x and radius
boundaries:
  - {block: duct, face: imin, type: inflow, name: chamber, nozzle_pressure_ratio: 10}
  - {block: duct, face: imax, type: outflow, name: exit}          # at the free stream's pressure
resolution: 1
flow: {mach: 0.2}        # only the starting flow, and the scale of the results
