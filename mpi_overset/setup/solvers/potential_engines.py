"""What a case's fans and exhausts mean to the full-potential solver."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...flow.boundary_control import Opening
from ...flow.gas import FreeStream
from ...flow.openings import flow_function, mach_for
from ...fv.domain import Domain
from ...mesh.boundary_types import SOLID_TYPES
from ...mesh.grid import Grid
from ...potential.mirrors import SQUARE, Plane, angle_between
from ...potential.wake import Wake
from .potential_input import EULER

FASTEST_JET = 0.75  # a Mach number; nearer 1, a nozzle chokes and the flow has no solution


class Lip(NamedTuple):
    """A trailing edge that rings an exhaust."""

    mismatch: float  # between its radius and the exhaust's
    area: float  # within it
    strips: Array
    facing: Array  # +1 for each strip that faces out of the jet, and -1 for one that faces in


class Engines:
    """A fan or an exhaust passes a uniform mass flux, of gas with the free stream's total pressure and temperature."""

    def __init__(self, domain: Domain, openings: Sequence[Opening], wake: Wake):
        self._domain = domain
        self._openings = [opening for opening in openings if opening.kind in SOLID_TYPES]
        self.jets = np.zeros(len(wake.sheet))  # the `facing` of each strip that encloses a jet
        self._throats = []
        for opening in self._openings:
            lip = _nearest_lip(domain.grid, opening, wake) if opening.kind == "inflow" else None
            if lip:
                self.jets[lip.strips] = lip.facing
            self._throats.append(min(opening.area, lip.area) if lip else opening.area)

    def by_patch(self, free: FreeStream) -> Array:
        """[2, patches]: the mass flux outward, and its speed."""
        grid, gamma = self._domain.grid, free.gamma
        found = np.zeros((2, len(grid.patches)))
        heating = 1 + 0.5 * (gamma - 1) * free.mach**2
        scale = free.mach / flow_function(free.mach, gamma)  # the total density times the total speed of sound
        for opening, throat in zip(self._openings, self._throats, strict=True):
            is_exhaust = opening.kind == "inflow"
            asked = opening.asked(self._domain, free)
            if asked is None:
                mach = min(self._mach(opening, free), FASTEST_JET if is_exhaust else 1)
                asked = throat * scale * flow_function(mach, gamma)
            if asked > opening.area * scale * flow_function(1.0, gamma):
                origin = grid.patches[opening.patches[0]].origin
                raise InputError(f"{origin}: '{opening.name}' would choke before it passed this flow; lower it")
            mach = mach_for(asked / opening.area / scale, gamma)
            speed = mach * math.sqrt(heating / (1 + 0.5 * (gamma - 1) * mach**2))
            sign = -1 if is_exhaust else 1
            found[:, opening.patches] = sign * np.array([[asked / opening.area], [speed]])
        return found

    def _mach(self, opening: Opening, free: FreeStream) -> float:
        """Of a fan face, or of a fully expanded jet."""
        given = self._domain.grid.patches[opening.patches[0]].settings
        half, exponent = 0.5 * (free.gamma - 1), (free.gamma - 1) / free.gamma
        heating = 1 + half * free.mach**2
        if "velocity_ratio" in given:
            speed = given["velocity_ratio"] * free.mach
            return speed / math.sqrt(max(heating - half * speed**2, 1e-9))
        if opening.kind == "outflow":
            cooling = heating / given.get("pressure", 1.0) ** exponent
        else:
            ratio = given.get("nozzle_pressure_ratio", given.get("total_pressure", 1.0) * heating ** (1 / exponent))
            cooling = ratio**exponent
        return given.get("mach", math.sqrt(max(cooling - 1, 0) / half))

    def warnings(self, free: FreeStream) -> list[str]:
        warnings = []
        for opening in self._openings:
            if opening.kind != "inflow" or opening.asked(self._domain, free) is not None:
                continue
            mach = self._mach(opening, free)
            if mach > FASTEST_JET:
                warnings.append(
                    f"the jet of '{opening.name}' would be at Mach {mach:.2f}. A potential flow has no answer where a "
                    f"nozzle chokes, so it is held to Mach {FASTEST_JET:g}; for the jet's own effect, {EULER}"
                )
        return warnings


def _nearest_lip(grid: Grid, exhaust: Opening, wake: Wake) -> Lip | None:
    regions = [grid.patches[number].region for number in exhaust.patches]
    nodes = np.concatenate([grid.blocks[r.block].xyz[r.nodes()].reshape(-1, 3) for r in regions])
    lips = []
    for sheet, planes in wake.ends_on.items():
        strips = np.flatnonzero(wake.sheet == sheet)
        middle, turn = _middle(nodes, planes), _turn(planes)
        a, b = ((wake.edges.ends[strips] - middle) @ [0, 1, 1j]).T  # each segment's ends, as y + i z
        areas = 0.5 * (a.conj() * b).imag
        radius = np.abs(a).max()
        goes_round = np.abs(np.angle(b * a.conj())).sum() > 0.9 * turn
        is_open = np.abs(areas).sum() > 0.1 * turn * radius**2
        reach = np.linalg.norm((nodes - middle)[:, 1:], axis=1).max()
        aft = wake.edges.ends[strips, :, 0].mean() - middle[0]
        if goes_round and is_open and 0.5 * reach < radius < 3 * reach and aft > -0.1 * reach:
            lips.append(Lip(abs(radius - reach), float(np.abs(areas).sum()), strips, np.sign(areas)))
    return min(lips, key=lambda lip: lip.mismatch, default=None)


def _turn(planes: Sequence[Plane]) -> float:
    """The angle that a lip spans if it ends on these planes: a whole ring, a wedge or a half."""
    if not planes:
        return 2 * np.pi
    angle = angle_between(planes[0], planes[-1])
    return angle if angle > SQUARE else np.pi


def _middle(nodes: Array, planes: Sequence[Plane]) -> Array:
    """Of an exhaust with its images in these planes."""
    middle = 0.5 * (nodes.min(axis=0) + nodes.max(axis=0))
    if not planes:
        return middle
    normals = np.array([plane.normal for plane in planes])
    heights = [(plane.point - middle) @ plane.normal for plane in planes]
    return middle + np.linalg.lstsq(normals, heights, rcond=0.1 * SQUARE)[0]
