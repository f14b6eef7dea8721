"""Layouts in which the walls of several grids meet, through the commands: no orphans, and the true wetted area."""

import numpy as np
import pytest

import mpi_overset

from bodies import heights, revolve
from support import SIDES, box, label, read_connectivity, ring, rotate, square, table
from workloads import write_case


def cells_of(folder, blocks, boundaries, **overset):
    """The connectivity of the cells, and the wetted area."""
    more = {"flow": {"mach": 0.3}, "solver": {"iterations": 0}, "overset": overset}
    found = mpi_overset.run(write_case(folder, blocks, boundaries=boundaries, **more), folder, quiet=True)
    return found["connectivity"], table(folder / "surface.csv")["area"].sum()


def lines(x, y, z=(0.0,)):
    return np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1)


@pytest.mark.parametrize("patches", [1, 2])
def test_thirty_bodies_whose_boxes_all_overlap(tmp_path, patches):
    blocks, spans = {}, [(0, 360)] if patches == 1 else [(-30, 210), (150, 390)]
    for n in range(30):
        for m, angles in enumerate(spans):
            slat = ring(1, 1.3, 61 + 4 * m, 3, angles=angles) * [1, 0.015, 1] + [0, 0.05 * (n - 15), 0]
            blocks[f"slat{n}_{m}"] = rotate(slat, (0, 0, 40))
    boundaries = [label(list(blocks), "jmin", "wall"), label("far", SIDES, "farfield")]
    case = write_case(
        tmp_path, blocks | {"far": square(1.5, 260)}, boundaries=boundaries, overset={"max_orphans": 10**6}
    )
    mpi_overset.connect(case, tmp_path, quiet=True)
    far = read_connectivity(tmp_path)[-1]
    x, y, _ = np.moveaxis(rotate(far.xyz, (0, 0, -40)), -1, 0)
    level = np.min([x**2 + ((y - 0.05 * (n - 15)) / 0.015) ** 2 for n in range(30)], axis=0)
    assert (level < 0.95).sum() > 9000 and not far.plot[level < 0.95].any()
    assert far.plot[(np.abs(x) > 1.05) | (np.abs(y) > 0.8)].all()


@pytest.mark.parametrize("first", [0.02, 1e-5])
@pytest.mark.parametrize("root", [0.25, -0.2])
def test_the_plate_under_a_collared_fin_is_a_hole(tmp_path, first, root):
    """The fin's own grid starts above the plate, or below it."""
    off_wall = np.concatenate([heights(0.2, 14, first / 3), np.linspace(0.2, 0.6, 9)[1:]])
    radius, height = np.meshgrid(0.4 + off_wall, off_wall, indexing="ij")
    collar = revolve(radius, height, 37)
    radius, height = np.meshgrid(0.4 + off_wall, np.linspace(root, 1.5, 27), indexing="ij")
    up = np.concatenate([off_wall, np.linspace(0.6, 1.5, 13)[1:]])
    blocks = {"collar": collar, "fin": revolve(radius, height, 43)}
    blocks["plate"] = lines(np.linspace(-1.5, 1.5, 40), np.linspace(-1.5, 1.5, 41), up)
    boundaries = [
        label("collar", ["imin", "jmin"], "wall"),
        label("fin", "imin", "wall"),
        label("fin", "jmax", "symmetry"),
        label("plate", "kmin", "wall"),
        label("plate", "kmax", "symmetry"),
        label("plate", SIDES, "farfield"),
    ]
    found, area = cells_of(tmp_path / "cells", blocks, boundaries)
    assert found["orphans"] == 0 and area == pytest.approx(9 - np.pi * 0.16 + 2 * np.pi * 0.4 * 1.5, rel=2e-3)
    mpi_overset.connect(tmp_path / "cells/input.yaml", tmp_path, quiet=True)
    collar, _, plate = read_connectivity(tmp_path)
    assert collar.plot.all() and not plate.plot[np.hypot(plate.xyz[..., 0], plate.xyz[..., 1]) < 0.395].any()


@pytest.mark.parametrize("degrees", [0, 33])
@pytest.mark.parametrize("run_on", [2, 9])
def test_a_step_whose_top_and_face_are_in_two_grids(tmp_path, degrees, run_on):
    """The upper grid runs on past the lip, by so few cells that they could be taken for a slip in its wall's range."""
    upper = box((-1, 0, 0), (0.05 * run_on, 1, 0), (21 + run_on, 21, 1))
    lower = box((0, -0.5, 0), (2, 1, 0), (91, 46, 1))
    blocks = {"upper": rotate(upper, (0, 0, degrees)), "lower": rotate(lower, (0, 0, degrees))}
    boundaries = [
        label("upper", "jmin", "wall", i=[1, 21]),
        label("upper", ["imin", "jmax"], "farfield"),
        label("lower", "imin", "wall", j=[1, 16]),
        label("lower", "jmin", "wall"),
        label("lower", ["imax", "jmax"], "farfield"),
    ]
    found, area = cells_of(tmp_path, blocks, boundaries, fringe=1, max_orphans=99)
    assert found["holes"] == 0 and area == pytest.approx(3.5, rel=1e-9)


@pytest.mark.parametrize("half_angle", [3, 20])
def test_a_sharp_trailing_edge_between_two_grids(tmp_path, half_angle):
    slope, blocks = np.tan(np.radians(half_angle)), {}
    for name, side, cells in (("upper", 1, 20), ("lower", -1, 26)):
        x = np.linspace(-1, 1, 2 * cells + 1)[:, None]
        floor = np.where(x < 0, -slope * x, -0.3 * x)  # behind the edge, each dips into the other grid
        y = floor + (1 - floor) * heights(1, 25, 1e-4)
        blocks[name] = np.stack([x + 0 * y, side * y, 0 * y], axis=-1)[:, :, None]
    boundaries = [label("upper", "jmin", "wall", i=[1, 21]), label("lower", "jmin", "wall", i=[1, 27])]
    boundaries.append(label(list(blocks), ["imin", "imax", "jmax"], "farfield"))
    found, area = cells_of(tmp_path, blocks, boundaries, fringe=1, max_orphans=999)
    assert found["holes"] == 0 and area == pytest.approx(2 * np.hypot(1, slope), rel=1e-9)


@pytest.mark.parametrize("ends", [("inflow", "outflow"), ("wall", "wall")])
def test_curved_patches_that_overlap_in_an_end_plane(tmp_path, ends):
    along = np.concatenate([heights(1, 9, 1e-4), 2 - heights(1, 9, 1e-4)[-2::-1]])
    radius = 1 - np.concatenate([heights(0.25, 16, 1e-6), np.linspace(0.25, 0.6, 7)[1:]])

    def patch(first, last, count):
        x, angle, r = np.meshgrid(along, np.radians(np.linspace(first, last, count)), radius, indexing="ij")
        return np.stack([x, r * np.cos(angle), r * np.sin(angle)], axis=-1)

    blocks = {"a": patch(-25, 205, 31), "b": patch(155, 385, 40)}
    blocks["core"] = lines(along, np.linspace(-0.62, 0.62, 21), np.linspace(-0.62, 0.62, 21))
    boundaries = [label(["a", "b"], "kmin", "wall"), label(list(blocks), "imin", ends[0])]
    boundaries.append(label(list(blocks), "imax", ends[1]))
    found, area = cells_of(tmp_path / "cells", blocks, boundaries)
    assert (found["holes"], found["orphans"]) == (0, 0)
    assert area == pytest.approx(4 * np.pi + 2 * np.pi * ends.count("wall") / 2, rel=4e-3)
    nodes = mpi_overset.connect(tmp_path / "cells/input.yaml", tmp_path, quiet=True)["connectivity"]
    assert (nodes["holes"], nodes["orphans"]) == (0, 0)
