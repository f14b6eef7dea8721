# A nacelle with a fan and a core jet, from a BCON wireframe of eight annular blocks.
grids:
  - generate: wireframe
    file: agps.wfd
    name: nacelle
    solid: [f1, f2, f3, f4]    # the inlet duct, the cowl, and the two walls of the fan's nozzle
    inlet: {faces: f5, capture_ratio: 0.8}
    fan_exhaust: {faces: f6, total_pressure: 1.1}
    core_exhaust: {faces: f7, total_pressure: 1.15, total_temperature: 1.5}
flow: {mach: 0.6, alpha: 2}
reference: {area: 3.1416, length: 4, point: [1, 0, 0]}
solver: {orders: 6}
