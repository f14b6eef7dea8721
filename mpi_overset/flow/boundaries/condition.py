"""How a boundary condition is declared: its kernel, when it is chosen, and the settings that its kernel reads."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...fv.geometry import Faces
from ...mesh.geometry import unit
from ..fluxes.interface import Waves
from ..gas import FreeStream

Given = Mapping[str, Any]  # the keys of a case's entry in `boundaries`, beyond its place, type and name


class PatchInput(NamedTuple):
    """What the settings of a patch's faces are worked out from."""

    given: Given
    free: FreeStream
    normal: Array  # [n, 3] unit, pointing out
    start: Array | None  # the conserved variables [5, n] of the starting flow, if the case has one

    @property
    def direction(self) -> Array | None:
        return unit(np.array(self.given["direction"], float)) if "direction" in self.given else None


class Response(NamedTuple):
    """How a ghost cell's change follows that of the cell inside, for the implicit smoother. Zero is always safe."""

    pressure: float = 0.0
    normal_velocity: float = 0.0
    others: float = 0.0  # the tangential velocities and the entropy


REFLECTING = Response(1.0, -1.0, 1.0)
FIXED = Response()


class Variant(NamedTuple):
    """When a condition takes the place of a type's usual one."""

    of: str  # the type
    applies: Callable[[Given, FreeStream], bool]


@dataclass(frozen=True, kw_only=True)
class Condition:
    """With neither flag set, the faces pass nothing and bear the mean pressure of the cell and its first ghost."""

    name: str  # that of the case's type, unless this is a variant
    fill: Callable[[Array, Faces, Waves], None]  # the kernel (w, faces, waves) that fills the ghost cells
    settings: Callable[[PatchInput], Sequence[Any]] | None = None  # the columns of `Faces.settings`: numbers or [n]
    is_opening: bool = False  # the faces pass the flux of the state that the kernel gives to `set_face`
    uses_interior_flux: bool = False  # the interior scheme runs across the faces, and reads both ghost cells
    response: Response = FIXED
    variant: Variant | None = None
    outside_velocity: slice | None = None  # the settings that are a velocity over the ground, even if the faces move

    def settings_for(self, given: Given, free: FreeStream, normal: Array, start: Array | None = None) -> Array:
        """A row for each face."""
        columns = self.settings(PatchInput(given, free, normal, start)) if self.settings else ()
        rows = np.empty((len(normal), len(columns)))
        for m, column in enumerate(columns):
            rows[:, m] = column
        return rows
