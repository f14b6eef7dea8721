"""Small grid systems with bodies, and poses for them. Run as a script, it prints a hash of each connectivity."""

import hashlib
import sys
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import mpi_overset
from launch.tools.workloads import ALL_FACES, write_case
from mpi_overset.core.errors import OrphanError
from mpi_overset.mesh.pose import UNMOVED, Pose
from mpi_overset.parallel.comm import Comm, world
from mpi_overset.setup.bodies import read_bodies
from mpi_overset.setup.grid import read_grid
from mpi_overset.setup.reconnect import Reconnector

from bodies import cubed_directions, heights, mapped_ring, post_on_plate, yin_yang
from support import SIDES, box, label, ring, square


def pose(shift=(0, 0, 0), degrees=(0, 0, 0), centre=(0, 0, 0)):
    rotation = Rotation.from_rotvec(degrees, degrees=True).as_matrix()
    return Pose(rotation, np.add(centre, shift) - rotation @ centre)


class Moving:
    """A case, with a centre for each body, and how far it may shift along each axis and turn about each."""

    def __init__(self, folder, blocks, boundaries, bodies, comm=None, flow=None, motion=None, **more):
        motion = motion or {"velocity": [1, 0, 0]}  # the tests give the poses themselves
        listed = [{"name": name, "blocks": body[0], **motion} for name, body in bodies.items()]
        flow = {"mach": 0.3} | (flow or {})
        case = write_case(folder, blocks, boundaries=boundaries, bodies=listed, flow=flow, solver={"time": 1}, **more)
        self.comm = comm or Comm()
        self.system = read_grid(mpi_overset.load(case), self.comm, for_flow=True)
        self.bodies = read_bodies(self.system)
        self._freedoms = [body[1:] for body in bodies.values()]

    def reconnector(self):
        return Reconnector(self.comm, self.system, None, self.bodies)

    def poses(self, *of_bodies):
        return [of_bodies[body] if body >= 0 else UNMOVED for body in self.bodies.of_block]

    def random_poses(self, random, turns=True):
        def some(most):
            return random.uniform(-1, 1, 3) * most

        return self.poses(*(pose(some(shift), some(turn) * turns, at) for at, shift, turn in self._freedoms))


def cylinders(folder, **more):
    """Two that move, and one that does not."""
    centres = {"left": (-0.8, 0), "right": (0.8, 0.1), "fixed": (0, 1.2)}
    blocks = {name: ring(0.25, 0.9, 61 + 6 * n, 19, at, stretch=3) for n, (name, at) in enumerate(centres.items())}
    blocks["box"] = square(3, 81)
    boundaries = [label(list(centres), "jmin", "wall"), label("box", SIDES, "farfield")]
    bodies = {name: ([name], (*centres[name], 0), (0.2, 0.2, 0), (0, 0, 180)) for name in ("left", "right")}
    return Moving(folder, blocks, boundaries, bodies, **more)


def thin_plate_in_a_tunnel(folder, **more):
    """With viscous spacing. The plate is thinner than the tunnel's cells, and its grid reaches through the walls."""
    plate = mapped_ring(lambda z: (z + 0.97 / z) / 4, 129, 1 + heights(2.0, 41, 1e-4))
    blocks = {"plate": plate, "tunnel": box((-2, -1.2, 0), (2, 1.2, 0), (97, 59, 1))}
    boundaries = [label("plate", "jmin", "wall"), label("tunnel", ["jmin", "jmax"], "wall", slip=True)]
    boundaries.append(label("tunnel", ["imin", "imax"], "farfield"))
    bodies = {"plate": (["plate"], (0, 0, 0), (0.5, 0.55, 0), (0, 0, 25))}
    return Moving(folder, blocks, boundaries, bodies, flow={"reynolds": 1e5}, **more)


def spheres(folder, **more):
    """One of two patches that overlap, which moves, and one of six matched blocks."""
    radii = 0.5 + heights(0.8, 13, 0.03)
    blocks = {name: xyz + np.array([0.9, 0, 0]) for name, xyz in yin_yang(17, radii).items()}
    blocks |= {
        f"fixed{n}": rays[:, :, None] * radii[:, None] - [0.9, 0, 0] for n, rays in enumerate(cubed_directions(11))
    }
    boundaries = [label(list(blocks), "kmin", "wall"), label("box", ALL_FACES, "farfield")]
    blocks["box"] = box((-2.6, -1.8, -1.8), (2.6, 1.8, 1.8), (44, 31, 30))
    return Moving(folder, blocks, boundaries, {"ball": (["yin", "yang"], (0.9, 0, 0), (0.1, 0.2, 0.2), 100)}, **more)


def sliding_post(folder, **more):
    """A post and its collar slide over a plate, whose wall the collar describes too."""
    blocks, boundaries = post_on_plate()
    bodies = {"post": (["collar", "post"], (0, 0, 0), (0.4, 0.4, 0), (0, 0, 180))}
    return Moving(folder, blocks, boundaries, bodies, **more)


def cascade(folder, **more):
    """A row of cylinders, one apart, that passes through the periodic faces."""
    blocks = {"blade": ring(0.12, 0.36, 49, 13, centre=(0, 0.5), stretch=2.5)}
    blocks["passage"] = box((-1.5, 0, 0), (1.5, 1, 0), (91, 31, 1))
    boundaries = [label("blade", "jmin", "wall"), label("passage", ["jmin", "jmax"], "periodic")]
    boundaries.append(label("passage", ["imin", "imax"], "farfield"))
    return Moving(folder, blocks, boundaries, {"blade": (["blade"], (0, 0.5, 0), (0.3, 20, 0), (0, 0, 90))}, **more)


def arrays(connectivity):
    return [*connectivity.iblanks, *connectivity.stencils, *connectivity.wall_weights]


def digest(connectivity):
    return hashlib.sha256(b"".join(np.ascontiguousarray(each).tobytes() for each in arrays(connectivity))).hexdigest()


def digests(folder, comm):
    """For some poses of each of some systems, and then a message of orphans."""
    found = []
    for make in (cylinders, thin_plate_in_a_tunnel, cascade):
        moving = make(Path(folder) / f"{make.__name__}{comm.rank}", comm=comm)
        reconnector, random = moving.reconnector(), np.random.default_rng(3)
        found += [digest(reconnector.at(moving.random_poses(random), "time 1")) for _ in range(2)]
    try:
        reconnector.at(moving.poses(pose((2, 0, 0))), "time 2")
    except OrphanError as error:
        found.append(str(error))
    return found


if __name__ == "__main__":
    with world().guarded():
        every_rank = world().allgather(digests(sys.argv[1], world()))
    if world().rank == 0:
        print(every_rank)
