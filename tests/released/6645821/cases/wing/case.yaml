# An unswept NACA 0012 wing, with its tip 6 chords from the root.
grids:
  - generate: wing
    shape: naca0012
    sections:            # each may also have a twist, sweep, dihedral, thickness or shape
      - {span: 0, chord: 1}
      - {span: 6, chord: 1}
resolution: 1
flow: {mach: 0.63, alpha: 2}
reference: {area: 6, length: 1}     # of the half wing that is computed
solver: {orders: 6}
output: {sections: [1.5, 3, 4.5]}   # sectional lift, and Cp in sections.csv
