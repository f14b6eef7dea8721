"""The typed case, its YAML loader, and the readers of legacy decks.

- The keys: schema.py, with grid_schema.py, flow_schema.py and overset_schema.py. options.py says how one is declared.
- Reading and writing a case: yaml_case.py. From its blocks and ranges to places in the grid: labels.py.
- Legacy decks: pegasus.py, overflow.py and mercury.py. The first two share deck.py, which reads namelist values, and
  bcinp.py, ibtyp.py and node_ranges.py, which translate boundary conditions.
"""
