"""Choose the solver for a case's equations, and set it up on the connected grid."""

from collections.abc import Sequence

from ..core.arrays import Array
from ..parallel.comm import Comm
from ..parallel.team import once
from .bodies import read_bodies
from .connectivity import CellConnectivity
from .flow_input import free_streams
from .grid import GridSystem
from .solvers.base import FlowSolver
from .solvers.euler import EulerSolver
from .solvers.navier_stokes import NavierStokesSolver
from .solvers.potential import PotentialSolver

SOLVERS: dict[str, type[EulerSolver | PotentialSolver]] = {
    "euler": EulerSolver,
    "laminar": NavierStokesSolver,
    "rans": NavierStokesSolver,
    "potential": PotentialSolver,
}


def make_solver(
    system: GridSystem, connectivity: CellConnectivity, comm: Comm, start: Sequence[Array] | None = None
) -> FlowSolver:
    """Called on all ranks. It partitions the grid. `start` is the flow of `solver.start`, from `read_start`."""
    first_stream = free_streams(system.case)[0]
    bodies = once(comm, lambda: read_bodies(system)) if system.case.bodies else None
    return SOLVERS[system.case.solver.equations](comm, system, connectivity, first_stream, start, bodies)
