"""Layouts in which the walls of several grids meet, through the commands: no orphans, and the true wetted area."""

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import write_case

from bodies import heights, revolve
from support import SIDES, box, label, read_connectivity, ring, rotate, square, table


def cells_of(folder, blocks, boundaries, **overset):
    """The connectivity of the cells, and the wetted area."""
    more = {"flow": {"mach": 0.3}, "solver": {"iterations": 0}, "overset": overset}
    found = mpi_overset.run(write_case(folder, blocks, boundaries=boundaries, **more), folder, quiet=True)
    return found["connectivity"], table(folder / "surface.csv")["area"].sum()


def lines(x, y, z=(0.0,)):
    return np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1)


@pytest.mark.parametrize("patches", [1, 2])
@pytest.mark.slow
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


def both_lattices(folder, blocks, boundaries):
    """Each block's holes and orphans on the nodes and on the cells, and the nodes' IBLANK."""
    cells, _ = cells_of(folder / "cells", blocks, boundaries)
    nodes = mpi_overset.connect(folder / "cells/input.yaml", folder, quiet=True)["connectivity"]
    holes = {a["name"]: a["holes"] + b["holes"] for a, b in zip(nodes["blocks"], cells["blocks"], strict=True)}
    return holes, dict(zip(blocks, read_connectivity(folder), strict=True))


def between_walls(first, layers=9):
    """From 0 to 1, gathered toward both ends."""
    half = heights(0.5, layers, first)
    return np.concatenate([half, 1 - half[-2::-1]])


@pytest.mark.parametrize("first", [0.03, 1e-5])
def test_two_patches_round_a_bent_annulus_do_not_cut_each_other(tmp_path, first):
    """Their walls are not square to the end planes, and each lies now in front of the other and now behind it."""

    def patch(first_angle, last_angle, count, stations):
        turn, angle, radius = np.meshgrid(
            np.linspace(0, 1.2, stations),
            np.radians(np.linspace(first_angle, last_angle, count)),
            0.4 + 0.5 * between_walls(first),
            indexing="ij",
        )
        reach = 2 + radius * np.cos(angle)
        return np.stack([reach * np.sin(turn), reach * np.cos(turn), radius * np.sin(angle)], axis=-1)

    blocks = {"a": patch(-35, 215, 29, 13), "b": patch(150, 395, 38, 17)}
    boundaries = [label(["a", "b"], ["kmin", "kmax"], "wall"), label(["a", "b"], "imin", "inflow")]
    holes, _ = both_lattices(tmp_path, blocks, [*boundaries, label(["a", "b"], "imax", "outflow")])
    assert holes == {"a": 0, "b": 0}


@pytest.mark.parametrize("first", [0.008, 1e-5])
def test_a_collar_is_whole_round_a_swept_fin_with_sharp_edges(tmp_path, first):
    """The fin stands on a curved floor. Its section is a lens: two circular arcs, by Karman and Trefftz's map."""

    def placed(around, off_fin, off_floor):
        circle = np.exp(2j * np.pi * (np.arange(around) % (around - 1)) / (around - 1))[:, None] * (1 + 1e-12 + off_fin)
        ratio = ((circle - 1) / (circle + 1)) ** 1.85
        section, height = (0.5 * (1 + ratio) / (1 - ratio))[..., None], off_floor
        x, y = section.real + 0.4 * height, section.imag + 0.1 + 0.15 * height * (1 - height)
        return np.stack(np.broadcast_arrays(x, y, height - 0.2 * y**2 * (1 - height)), axis=-1)

    up = np.concatenate([heights(0.12, 12, first), np.linspace(0.12, 1, 20)[1:]])
    out = np.concatenate([heights(0.5, 14, 3 * first), np.linspace(0.5, 2, 10)[1:]])
    x, y, height = np.meshgrid(np.linspace(-1.5, 2, 51), np.linspace(-1.4, 1.5, 45), up, indexing="ij")
    blocks = {
        "collar": placed(65, out, up[:22]),
        "fin": placed(53, out, np.linspace(0, 1, 25)),
        "floor": np.stack([x, y, height - 0.2 * y**2 * (1 - height)], axis=-1),
    }
    boundaries = [
        label(["collar", "fin"], "jmin", "wall"),
        label(["collar", "floor"], "kmin", "wall"),
        label(["fin", "floor"], "kmax", "symmetry"),
        label("floor", SIDES, "farfield"),
    ]
    holes, _ = both_lattices(tmp_path, blocks, boundaries)
    assert holes["collar"] == 0 and holes["floor"] > 0


@pytest.mark.parametrize("first", [0.03, 1e-5])
def test_a_blade_across_the_periodic_faces_of_an_annular_passage(tmp_path, first):
    pitch, centre = np.radians(30), 0.2

    def placed(x, angle, layers):
        radius = 1 + 0.5 * between_walls(first, layers)
        x, angle = x[..., None], angle[..., None]
        return np.stack(np.broadcast_arrays(x, radius * np.cos(angle), radius * np.sin(angle)), axis=-1)

    off_wall = np.concatenate([heights(0.04, 9, first / 10), np.linspace(0.04, 0.14, 8)[1:]])
    section = np.exp(2j * np.pi * (np.arange(49) % 48) / 48)[:, None] * (0.08 + off_wall)
    x, angle = np.meshgrid(np.linspace(-0.5, 0.5, 51), np.linspace(-pitch / 2, pitch / 2, 27), indexing="ij")
    blocks = {"blade": placed(section.real, centre + section.imag, 7), "passage": placed(x, angle, 9)}
    boundaries = [
        label(list(blocks), ["kmin", "kmax"], "wall"),
        label("blade", "jmin", "wall"),
        label("passage", ["jmin", "jmax"], "periodic"),
        label("passage", "imin", "inflow"),
        label("passage", "imax", "outflow"),
    ]
    holes, meshes = both_lattices(tmp_path, blocks, boundaries)
    from_axis = np.hypot(x, (angle - centre + pitch / 2) % pitch - pitch / 2)
    iblank = meshes["passage"].plot
    assert holes["blade"] == 0 and not iblank[from_axis < 0.079].any() and iblank[from_axis > 0.1].all()
