"""Grid generators.

Each module here is one generator, and is named as a case names it: `generate: wing` runs `wing.generate`.
The sub-packages hold their tools; tools/generated.py defines what a generator takes and returns.

A new generator touches two source files:

1. case/grid_schema.py: declare its keys as a subclass of `Generator`, and add that class to `GridSpec`.
2. gridgen/<name>.py: write `generate(spec, surroundings) -> Generated`. duct.py is a short example.

The caller names and places the blocks, and refuses any that have folded cells.
"""
