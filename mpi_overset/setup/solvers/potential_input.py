"""What a case means to the full-potential solver: whether it is within reach, its wakes, and its engines' flows."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...flow import openings
from ...flow.boundary_control import Opening
from ...flow.discretise import Domain
from ...flow.gas import FreeStream
from ...mesh.block import show_point
from ...mesh.grid import Grid
from ...mesh.planar import span_direction
from ...potential import wake
from ...potential.edges import NO_EDGES, THICKEST, Facets, trailing_edges
from ...potential.mirrors import SQUARE, Plane, angle_between
from ...potential.wake import Wake
from ..flow_input import free_streams
from ..grid import GridSystem

EULER = "use 'equations: euler'"
FASTEST_JET = 0.75  # a Mach number; nearer 1, a nozzle chokes and the flow has no solution
STEEPEST = 45.0  # degrees between the free stream and x, along which wakes run


def check_case(system: GridSystem) -> None:
    case, grid = system.case, system.grid
    where = case.solver.origin or case.origin
    for free in free_streams(case):
        if free.mach >= 1:
            raise InputError(
                f"{where}: the potential solver needs a subsonic free stream, not Mach {free.mach:g}; {EULER}"
            )
        if case.solver.wake is not False and free.wind_axes[0, 0] < math.cos(math.radians(STEEPEST)):
            raise InputError(
                f"{where}: the potential solver's wakes run along x, and the free stream is over {STEEPEST:g} degrees "
                f"from that; turn the grid, or {EULER}"
            )
    for patch in grid.patches_of("periodic"):
        raise InputError(f"{patch.origin}: the potential solver has no periodic faces; use 'symmetry', or {EULER}")
    if grid.patched:
        raise InputError(
            f"{where}: {grid.patched[0].region.describe(grid.blocks)} abuts another face with different nodes, which "
            f"the potential solver cannot join; match the nodes, overlap the grids, or {EULER}"
        )
    if not grid.patches_of("farfield"):
        raise InputError(f"{where}: the potential solver needs a far field, and this case has none; {EULER}")
    if case.solver.wake is False and case.flow.cl is not None:
        raise InputError(f"{where}: with no wake there is no lift; remove flow.cl or solver.wake")


def find_wake(system: GridSystem, iblanks: Sequence[Array]) -> tuple[Wake, list[str]]:
    """With any doubts about it."""
    case, facets = system.case, Facets.of(system.grid, iblanks)
    where = case.solver.origin or case.origin
    is_wanted = case.solver.wake is not False and len(facets.cell)
    edges, doubts = trailing_edges(facets, where) if is_wanted else NO_EDGES, []
    if is_wanted and not len(edges.ends):
        reason = "no trailing edge was found, as no wall ends in a sharp or narrow edge that points along x"
        if case.solver.wake or case.flow.cl is not None or any(f.alpha or f.beta for f in free_streams(case)):
            raise InputError(
                f"{where}: {reason}, so the potential solver cannot tell the lift. For a flow with no circulation "
                f"set 'solver.wake: false'; otherwise {EULER}"
            )
        doubts.append(f"{reason}, so the flow has no circulation; 'solver.wake: false' says that this is meant")
    is_flat = span_direction(system.grid.blocks) is not None
    for patch in system.grid.patches_of("inflow") if len(edges.ends) and is_flat else ():
        raise InputError(f"{patch.origin}: the potential solver has no 2-D jet between wakes; {EULER}")
    found = wake.build(system.grid, facets, edges, case.flow.up or "z")
    bare = wake.bare_bodies(system.grid, facets, edges) if len(edges.ends) else []
    missed = [f"the body that ends at {show_point(point)} has no trailing edge" for point in bare]
    missed += [f"a trailing edge stops at {show_point(point)}, though its wall goes on" for point in found.breaks[:1]]
    doubts += [
        f"{what}, so the lift there is missing. A base over {THICKEST:.0%} of its body's length is not taken for an "
        f"edge, nor is one that points across x; if that part should lift, {EULER}"
        for what in missed
    ]
    return found, doubts


def strong_shock(free: FreeStream, mach: float, point: Sequence[float]) -> str:
    return (
        f"at Mach {free.mach:g} and alpha {free.alpha:g} the flow reaches Mach {mach:.2f} at {show_point(point)}. A "
        f"shock that strong is not isentropic, and the potential solver puts it too far aft; {EULER}"
    )


def _middle(nodes: Array, planes: Sequence[Plane]) -> Array:
    """Of an exhaust with its images in these planes."""
    middle, normals = (
        0.5 * (nodes.min(axis=0) + nodes.max(axis=0)),
        np.reshape([plane.normal for plane in planes], (-1, 3)),
    )
    heights = [(plane.point - middle) @ plane.normal for plane in planes]
    return middle + np.linalg.lstsq(normals, heights, rcond=0.1 * SQUARE)[0] if planes else middle


class Engines:
    """A fan or an exhaust passes a uniform mass flux, of gas with the free stream's total pressure and temperature."""

    def __init__(self, domain: Domain, found: Sequence[Opening], wake: Wake):
        self._domain, self._openings = domain, [opening for opening in found if opening.kind != "farfield"]
        self.jets, self._throats = np.zeros(len(wake.sheet)), []
        for opening in self._openings:
            self._throats.append(min(opening.area, self._nozzle(domain.grid, opening, wake)))

    def _nozzle(self, grid: Grid, opening: Opening, wake: Wake) -> float:
        """The area within the nearest lip that rings an exhaust, if one does. Its strips are marked in `jets`."""
        regions = [grid.patches[number].region for number in opening.patches]
        nodes = np.concatenate([grid.blocks[r.block].xyz[r.nodes()].reshape(-1, 3) for r in regions])
        lips = []
        for sheet, planes in wake.ends_on.items() if opening.kind == "inflow" else ():
            strips, middle, turn = np.flatnonzero(wake.sheet == sheet), _middle(nodes, planes), 2 * np.pi
            if planes:  # a half, or a wedge
                turn = angle if (angle := angle_between(planes[0], planes[-1])) > SQUARE else np.pi
            a, b = ((wake.edges.ends[strips] - middle) @ [0, 1, 1j]).T
            areas, radius = 0.5 * (a.conj() * b).imag, np.abs(a).max()
            is_round = (
                np.abs(np.angle(b * a.conj())).sum() > 0.9 * turn and np.abs(areas).sum() > 0.1 * turn * radius**2
            )
            reach = np.linalg.norm((nodes - middle)[:, 1:], axis=1).max()
            aft = wake.edges.ends[strips, :, 0].mean() - middle[0]
            if is_round and 0.5 * reach < radius < 3 * reach and aft > -0.1 * reach:
                lips.append((abs(radius - reach), np.abs(areas).sum(), strips, np.sign(areas)))
        if not lips:
            return math.inf
        _, area, strips, self.jets[strips] = min(lips, key=lambda lip: lip[0])
        return float(area)

    def by_patch(self, free: FreeStream) -> Array:
        """[2, patches]: the mass flux outward, and its speed."""
        grid, gamma = self._domain.grid, free.gamma
        found, heating = np.zeros((2, len(grid.patches))), 1 + 0.5 * (gamma - 1) * free.mach**2
        scale = free.mach / openings.flow_function(free.mach, gamma)
        for opening, throat in zip(self._openings, self._throats, strict=True):
            patch = grid.patches[opening.patches[0]]
            if (asked := opening.asked(self._domain, free)) is None:
                mach = min(self._mach(opening, free), FASTEST_JET if opening.kind == "inflow" else 1)
                asked = throat * scale * openings.flow_function(mach, gamma)
            if asked > opening.area * scale * openings.flow_function(1.0, gamma):
                raise InputError(f"{patch.origin}: '{opening.name}' would choke before it passed this flow; lower it")
            mach = openings.mach_for(asked / opening.area / scale, gamma)
            speed = mach * math.sqrt(heating / (1 + 0.5 * (gamma - 1) * mach**2))
            found[:, opening.patches] = np.array([[asked / opening.area], [speed]]) * (
                1 if opening.kind == "outflow" else -1
            )
        return found

    def _mach(self, opening: Opening, free: FreeStream) -> float:
        """Of a fan face, or of a fully expanded jet."""
        given, half = self._domain.grid.patches[opening.patches[0]].settings, 0.5 * (free.gamma - 1)
        heating, exponent = 1 + half * free.mach**2, (free.gamma - 1) / free.gamma
        if "velocity_ratio" in given:
            speed = given["velocity_ratio"] * free.mach
            return speed / math.sqrt(max(heating - half * speed**2, 1e-9))
        if opening.kind == "outflow":
            cooling = heating / given.get("pressure", 1.0) ** exponent
        else:
            cooling = (
                given.get("nozzle_pressure_ratio", given.get("total_pressure", 1.0) * heating ** (1 / exponent))
                ** exponent
            )
        return given.get("mach", math.sqrt(max(cooling - 1, 0) / half))

    def doubts(self, free: FreeStream) -> list[str]:
        return [
            f"the jet of '{opening.name}' would be at Mach {mach:.2f}. A potential flow has no answer where a nozzle "
            f"chokes, so it is held to Mach {FASTEST_JET:g}; for the jet's own effect, {EULER}"
            for opening in self._openings
            if opening.kind == "inflow"
            and opening.asked(self._domain, free) is None
            and (mach := self._mach(opening, free)) > FASTEST_JET
        ]
