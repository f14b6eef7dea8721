"""The bodies of a small case, read as a run reads them, and flown with no flow."""

import numpy as np
import yaml

import mpi_overset
from mpi_overset.parallel.comm import Comm
from mpi_overset.setup.bodies import read_bodies
from mpi_overset.setup.grid import read_grid

CUBE = {"generate": "box", "name": "cube", "min": [0, 0, 0], "max": [1, 1, 1], "points": [4, 4, 4]}


def case_file(folder, bodies, **sections):
    case = {"grids": [CUBE], "flow": {"mach": 0.5}, "solver": {"time": 10}, "bodies": bodies} | sections
    path = folder / "case.yaml"
    path.write_text(yaml.safe_dump(case, sort_keys=False, default_flow_style=None))
    return path


def system_of(folder, bodies, **sections):
    return read_grid(mpi_overset.load(case_file(folder, bodies, **sections)), Comm(), for_flow=True)


def assembly_of(folder, bodies, **sections):
    return read_bodies(system_of(folder, bodies, **sections)).assembly


def fly(assembly, time, steps, load=(0, 0, 0, 0, 0, 0)):
    """The flight at the start, and after each step."""
    flights, loads = [assembly.start()], np.tile(np.array(load, float), (len(assembly.names), 1))
    for end in np.linspace(0, time, steps + 1)[1:]:
        flights.append(assembly.advance(flights[-1], end, loads))
    return flights
