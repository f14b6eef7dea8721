"""Grid a section as it stands; and if that folds, with its trailing edge mended more and more."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...mesh import planar, quality
from ...mesh.block import Block
from ..tools.generated import MAIN, Generated
from .ogrid import UnmappableError

# The least angle of the trailing edge, in radians, on each attempt. The first attempt mends nothing.
EDGE_ANGLES = (0.0, 0.002, 0.01, 0.04)


class CrossedError(InputError):
    """An outline that crosses itself."""


def first_unfolded(build: Callable[[float], Generated], origin: str) -> Generated:
    """The first grid with no folded cell that `build` gives for one of the edge angles."""
    where = ""
    for angle in EDGE_ANGLES:
        try:
            made = build(angle)
        except CrossedError:
            if angle == EDGE_ANGLES[-1]:
                raise
            continue
        except (UnmappableError, ZeroDivisionError):
            continue
        xyz = made.blocks[MAIN]
        if not np.isfinite(xyz).all():
            continue
        folded = _folded_cells(xyz)
        if not len(folded):
            return made
        i, j, k = folded[0]
        place = ", ".join(f"{x:.4g}" for x in xyz[i, 0, k])
        where = f": it would fold at cell ({i + 1}, {j + 1}, {k + 1}), off the wall at ({place})"
    raise InputError(
        f"{origin}: no grid fits this shape{where}. Check that the outline has thickness all along, and delete any "
        "point that makes a spike or a notch in it; if it is smooth, raise the resolution"
    )


def _folded_cells(xyz: Array) -> Array:
    solid = next(iter(planar.extrude([Block("", np.ascontiguousarray(xyz))])))
    return quality.measure(solid.xyz).folded
