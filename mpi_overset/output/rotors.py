"""The summary's entry for each body that is a rotor, and its tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..mesh.block import without_noise
from ..mesh.boundary_types import WALL_TYPES
from ..mesh.geometry import unit
from ..mesh.grid import Grid
from ..motion.assembly import lineage
from ..motion.state import BodyState
from ..parallel.team import once
from ..post.averages import statistics
from ..post.blade_sections import Hub
from ..post.loads import UNNAMED, dynamic_pressure
from ..post.rotor import Disc, Performance, find_disc
from ..setup.solvers.base import FlowSolver
from ..setup.units import Scales, scales_of
from .history import History
from .unsteady.bodies import states_at

SLOW_DESCENT = 0.2  # of the induced speed in hover


@dataclass(frozen=True)
class Rotor:
    """A body that spins at a constant rate, and has blades."""

    body: int
    members: list[int]  # itself, and the bodies that it carries
    rate: float
    disc: Disc
    sectors: int  # the grid holds one of so many

    def axis_at(self, states: Sequence[BodyState]) -> Array:
        return states[self.body].pose.vectors(self.disc.axis)

    def axial_loads(self, states: Sequence[BodyState], loads: Array) -> Array:
        """The force and the moment along its axis, on the whole rotor. `loads` are on each body, about its centre."""
        arms = np.array([states[member].centre for member in self.members]) - states[self.body].centre
        forces, moments = np.hsplit(loads[self.members], 2)
        return self.sectors * np.array([forces, moments + np.cross(arms, forces)]).sum(axis=1) @ self.axis_at(states)


def find_rotors(solver: FlowSolver) -> list[Rotor]:
    """Called on all ranks."""
    case, grid, bodies = solver.case, solver.system.grid, solver.bodies
    if bodies is None or solver.system.spans:  # a 2-D or axisymmetric grid has no blades
        return []

    def find() -> list[Rotor]:
        parents, rotors = bodies.assembly.parents, []
        for number, body in enumerate(case.bodies):
            if not any(body.spin) or body.mass:
                continue
            members = [other for other in range(len(parents)) if number in lineage(parents, other)]
            walls = [wall for wall in grid.patches_of(*WALL_TYPES) if bodies.of_block[wall.region.block] in members]
            spin = np.radians(body.spin) * scales_of(case).time
            if disc := find_disc(grid, walls, np.array(body.center), unit(spin)):
                rotors.append(Rotor(number, members, float(np.linalg.norm(spin)), disc, _sectors(grid)))
        return rotors

    return once(solver.comm, find)


def shaft_entry(solver: FlowSolver) -> dict[str, Any]:
    """For a steady frame with no rotor in it, such as an impeller or a disc: what drives the whole wheel."""
    assert solver.bodies and solver.flight
    number, scales = int(solver.bodies.of_block[0]), scales_of(solver.case)
    spin, sectors = solver.flight.states[number].spin, _sectors(solver.system.grid)
    torque = -sectors * float(solver.body_loads[number, 3:] @ unit(spin)) * scales.moment
    power = torque * float(np.linalg.norm(spin)) / scales.time
    return {"name": solver.bodies.assembly.names[number], "sectors": sectors, "torque": torque, "power": power}


def _sectors(grid: Grid) -> int:
    turns = [np.trace(face.turn) for face in grid.periodic if face.turn is not None]
    return round(2 * math.pi / math.acos(max((max(turns) - 1) / 2, -1))) if turns else 1


def hubs_by_surface(solver: FlowSolver, rotors: Sequence[Rotor]) -> dict[str, Hub]:
    """For each surface that has blades, and lies wholly on one rotor."""
    if not (solver.bodies and solver.flight):
        return {}
    hubs: dict[str, Hub] = {}
    states, of_block = solver.flight.states, solver.bodies.of_block
    walls = solver.system.grid.patches_of(*WALL_TYPES)
    speed = math.sqrt(2 * dynamic_pressure(solver.free, solver.case.reference))
    for rotor in rotors:
        axis = rotor.axis_at(states)
        elsewhere = {wall.name or UNNAMED for wall in walls if of_block[wall.region.block] not in rotor.members}
        names = {wall.name or UNNAMED for wall in rotor.disc.blades} - elsewhere
        hubs |= dict.fromkeys(names, Hub(states[rotor.body], axis, _sense(solver, rotor) * axis, speed))
    return hubs


def _sense(solver: FlowSolver, rotor: Rotor) -> float:
    assert solver.flight
    return rotor.disc.sense(rotor.axial_loads(solver.flight.states, solver.body_loads)[0])


def rotor_entry(
    solver: FlowSolver, rotor: Rotor, history: History, averages: Mapping[str, Any] | None
) -> dict[str, Any]:
    """`averages` is the summary's, of a run in time."""
    assert solver.flight
    states, scales, sense = solver.flight.states, scales_of(solver.case), _sense(solver, rotor)
    stream = solver.free.mach * solver.free.wind_axes[0]

    def measured(states: Sequence[BodyState], loads: Array) -> dict[str, float]:
        force, moment = rotor.axial_loads(states, loads).tolist()
        axis, flight = rotor.axis_at(states), states[rotor.body].velocity - stream
        climb, edgewise = without_noise([sense * flight @ axis, np.linalg.norm(np.cross(axis, flight))]).tolist()
        return {"thrust": sense * force, "torque": -moment, "climb": climb, "edgewise": edgewise}

    last = Performance(rotor.disc.radius, rotor.rate, **measured(states, solver.body_loads))
    mean = None
    if averages and (track := history.bodies.track()):
        first = max(int(np.searchsorted(track["time"], averages["from"])) - 1, 0)
        rows = [measured(states_at(track, row), track["loads"][row]) for row in range(first, len(track["time"]))]
        columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        mean = _values(replace(last, **statistics(track["time"][first:], columns, averages["from"])["mean"]), scales)
    return {
        "name": solver.case.bodies[rotor.body].name,
        "radius": last.radius,
        "tip_mach": last.tip_speed,
        "thrust_direction": (sense * rotor.axis_at(states) + 0.0).tolist(),
        "sectors": rotor.sectors,
        "is_shrouded": rotor.disc.is_shrouded,
        "is_si": scales.is_si,
        **_values(last, scales),
        "mean": mean,
    }


def rotor_warnings(summary: Mapping[str, Any]) -> list[str]:
    """Momentum theory has no steady flow for a descent at less than twice the induced speed of hover."""
    found = []
    for rotor in summary.get("rotors", []) if "time" not in summary else []:
        ct, climb = (rotor["rotor_convention"][key] for key in ("ct", "climb_ratio"))
        if ct > 0 and SLOW_DESCENT < -climb / math.sqrt(ct / 2) < 2:
            found.append(
                f"'{rotor['name']}' descends into its own wake: the vortex ring state, which is not steady in nature. "
                "Do not trust its loads; run it in time"
            )
    return found


def _values(performance: Performance, scales: Scales) -> dict[str, Any]:
    return {
        "thrust": performance.thrust * scales.force,
        "torque": performance.torque * scales.moment,
        "power": performance.power * scales.moment / scales.time,
        "rotor_convention": performance.rotor_convention(),
        "propeller_convention": performance.propeller_convention(),
    }
