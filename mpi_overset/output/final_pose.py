"""The grid system where a run has left its bodies. Every result file is of that pose."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..case.schema import Case
from ..core.arrays import Array
from ..formats.checkpoint import Checkpoint
from ..motion.state import GROUND, BodyState
from ..parallel.comm import Comm
from ..setup.bodies import Bodies, read_bodies
from ..setup.connectivity import connect_grids
from ..setup.grid import GridSystem
from ..setup.reconnect import moved_system
from .exported_connectivity import ExportedConnectivity, export_connectivity
from .unsteady.bodies import states_at


def as_checkpoint_has_it(system: GridSystem, saved: Checkpoint) -> tuple[GridSystem, list[BodyState] | None]:
    """The system moved to a checkpoint's pose, and each block's motion; None for that if the case has no bodies."""
    bodies = read_bodies(system)
    if bodies is None:
        return system, None
    track = saved.header.bodies
    states = states_at(track, -1) if track else bodies.assembly.start().states
    motions = block_motions(system.case, bodies, states)
    return moved_system(system, [motion.pose for motion in motions]), motions


def block_motions(case: Case, bodies: Bodies, states: Sequence[BodyState]) -> list[BodyState]:
    """From the bodies' states. A run that ended in its steady start has held them still."""
    if not (case.solver.time or bodies.is_frame):
        states = [replace(state, velocity=GROUND.velocity, spin=GROUND.spin) for state in states]
    return [states[body] if body >= 0 else GROUND for body in bodies.of_block]


def connectivity_at_pose(system: GridSystem, iblanks: Sequence[Array], comm: Comm) -> ExportedConnectivity | None:
    """Called on all ranks, and rank 0 gets it: for the CGNS file of a flow that has these IBLANKs on its cells.

    The donors are found afresh. They are left out if they would not be those of the flow's own receivers.
    """
    connected = connect_grids(system, comm, on_cells=True)
    if comm.rank != 0:
        return None
    found = export_connectivity(connected)
    return found if all(map(np.array_equal, found.iblanks, iblanks)) else without_donors(iblanks)


def without_donors(iblanks: Sequence[Array]) -> ExportedConnectivity:
    return ExportedConnectivity(iblanks, [[]] * len(iblanks))
