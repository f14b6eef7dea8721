"""A plane of symmetry."""

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...core.vector import along, dot, row
from ...fv.geometry import Faces
from ..fluxes.interface import Waves
from ..state import DENSITY, ENERGY, PRESSURE
from .condition import REFLECTING, Condition
from .ghosts import momentum, prefetch_face, set_momentum


@kernel
def mirror(w: Array, faces: Faces, waves: Waves) -> None:
    """Each ghost cell is the image of a cell inside, with the momentum m - 2 (m . n) n."""
    for n in range(len(faces.cell)):
        prefetch_face(w, faces, n)
        _reflect(w, faces, n, faces.cell[n], 1)
        _reflect(w, faces, n, faces.second[n], 2)
    if waves.is_upwind:  # its central flux reads the second ghost too, so that must be right in a wedge one cell thick
        for n in range(len(faces.cell)):
            if faces.second[n] == faces.cell[n]:
                _reflect(w, faces, n, faces.cell[n] - faces.outward[n], 2)


@inline
def _reflect(w: Array, faces: Faces, n: int, inside: int, depth: int) -> None:
    ghost, normal, own = faces.cell[n] + depth * faces.outward[n], row(faces.normal, n), momentum(w, inside)
    set_momentum(w, ghost, along(own, -2 * dot(own, normal), normal))
    for v in (DENSITY, ENERGY, PRESSURE):
        w[v, ghost] = w[v, inside]


SYMMETRY = Condition(name="symmetry", fill=mirror, uses_interior_flux=True, response=REFLECTING)
