"""What each type of boundary means to the rest of the code.

Code that asks what a boundary does, such as whether it carries loads, asks this table and does not test the name.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class BoundaryType:
    is_wall: bool = False  # it is a body's wetted surface, and carries loads
    bounds_solid: bool = False  # a solid lies behind it: an engine's faces close a body as its walls do
    cuts_holes: bool = False
    passes_mass: bool = False  # it is an opening, whose mass flow is reported
    is_inlet: bool = False  # an opening that only lets flow in. One that is neither inlet nor outlet may do both
    is_outlet: bool = False
    repeats_flow: bool = False  # the flow and the walls go on beyond it, as their own images
    may_be_thin: bool = False  # it may part two faces that coincide, as a splitter plate does


BOUNDARY_TYPES = {
    "wall": BoundaryType(is_wall=True, bounds_solid=True, cuts_holes=True, may_be_thin=True),
    "symmetry": BoundaryType(repeats_flow=True, may_be_thin=True),
    "farfield": BoundaryType(passes_mass=True),
    "inflow": BoundaryType(bounds_solid=True, cuts_holes=True, passes_mass=True, is_inlet=True, may_be_thin=True),
    "outflow": BoundaryType(bounds_solid=True, cuts_holes=True, passes_mass=True, is_outlet=True, may_be_thin=True),
    "axis": BoundaryType(),
    "periodic": BoundaryType(repeats_flow=True),
    "overset": BoundaryType(),
    "patched": BoundaryType(),
    "cutter": BoundaryType(cuts_holes=True),
}

# The names of the types that have each property, as in `grid.patches_of(*WALL_TYPES)`.
WALL_TYPES = tuple(name for name, meaning in BOUNDARY_TYPES.items() if meaning.is_wall)
SOLID_TYPES = tuple(name for name, meaning in BOUNDARY_TYPES.items() if meaning.bounds_solid)
CUTTING_TYPES = tuple(name for name, meaning in BOUNDARY_TYPES.items() if meaning.cuts_holes)
OPENING_TYPES = tuple(name for name, meaning in BOUNDARY_TYPES.items() if meaning.passes_mass)
REPEATING_TYPES = tuple(name for name, meaning in BOUNDARY_TYPES.items() if meaning.repeats_flow)
THIN_TYPES = tuple(name for name, meaning in BOUNDARY_TYPES.items() if meaning.may_be_thin)
