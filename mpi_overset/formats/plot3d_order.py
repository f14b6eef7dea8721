"""Recognise a PLOT3D block whose numbers a script wrote in another order than the format's."""

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError

SAMPLES = 8  # about so many grid lines are looked at, each way across a block
FEWEST = 8  # turns back; a correct grid has a few, at sharp edges
CLEARLY = 10  # times fewer in the other order


def refuse_misordered(xyz: Array, where: str) -> None:
    """Refuse nodes [i, j, k, n] whose grid lines keep turning back, and in another order would not."""
    turns = _turns_back(xyz)
    if turns < FEWEST:
        return
    written = xyz.ravel(order="F")
    *shape, count = xyz.shape
    last_first = "the last index runs fastest"
    by_point = "the coordinates of each point stand together"
    others = {
        last_first: np.moveaxis(written.reshape(count, *shape), 0, 3),
        by_point: np.moveaxis(written.reshape(count, *shape, order="F"), 0, 3),
        f"{by_point} and {last_first}": written.reshape(*shape, count),
    }
    fewest, fault = min((_turns_back(nodes), fault) for fault, nodes in others.items())
    if CLEARLY * fewest < turns:
        raise InputError(
            f"{where}: its grid lines zigzag, and are smooth if {fault}. PLOT3D has every x, then every y, then "
            "every z, each with i running fastest, as NumPy's ravel(order='F') gives; write the grid again so"
        )


def _turns_back(xyz: Array) -> int:
    """How often a sample of the grid lines turns through more than 120 degrees."""
    total = 0
    for axis in range(3):
        if xyz.shape[axis] <= 2:
            continue
        picks = [slice(None, None, 1 if m == axis else 1 + xyz.shape[m] // SAMPLES) for m in range(3)]
        with np.errstate(all="ignore"):  # huge values overflow, and count as no turn
            steps = np.diff(np.moveaxis(xyz[tuple(picks)], axis, 0), axis=0)
            lengths = np.linalg.norm(steps, axis=3)
            total += int(((steps[1:] * steps[:-1]).sum(axis=3) < -0.5 * lengths[1:] * lengths[:-1]).sum())
    return total
