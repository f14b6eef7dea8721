# An airfoil that pitches in a turbulent, transonic stream: AGARD's case CT3.
grids:
  - {generate: airfoil, name: wing, shape: naca0012, reach: 0.6}   # this grid moves with the airfoil
  - {generate: box}                                                # and this one stays
resolution: 0.7
flow: {mach: 0.6, alpha: 4.86, reynolds: 4.8e6, temperature: 280.6}
bodies:
  - name: wing
    blocks: wing
    center: [0.25, 0, 0]
    oscillate: {rotate: [0, 0, -2.44], period: 64.641}   # y is up, so a negative angle about z raises the nose
# Two periods, from the steady flow. A time is a length over the speed of sound.
solver: {time: 129.282, time_step: 0.8080125}
output: {every: 4}       # snapshots, for ParaView and the report's animation
