"""A plane of symmetry."""

from ...core.arrays import Array
from ...core.jit import kernel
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
        normal = row(faces.normal, n)
        for depth, inside in ((1, faces.cell[n]), (2, faces.second[n])):
            ghost = faces.cell[n] + depth * faces.outward[n]
            own = momentum(w, inside)
            set_momentum(w, ghost, along(own, -2 * dot(own, normal), normal))
            for v in (DENSITY, ENERGY, PRESSURE):
                w[v, ghost] = w[v, inside]


SYMMETRY = Condition(name="symmetry", fill=mirror, uses_interior_flux=True, response=REFLECTING)
