"""Faces that abut with different nodes. The flows are ones whose answer is known."""

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import write_case

from bodies import heights
from support import (
    ORIENTATIONS,
    box,
    cell_flow,
    centres,
    cli,
    label,
    reorient,
    reoriented_face,
    ring,
    square,
    summary,
    table,
)


def run(folder, blocks, boundaries, flow, **more):
    return mpi_overset.run(write_case(folder, blocks, boundaries=boundaries, flow=flow, **more), folder, quiet=True)


def polar(radii, degrees, z=(0.0,)):
    r, angle, z = np.meshgrid(radii, np.radians(degrees), z, indexing="ij")
    return np.stack([r * np.cos(angle), r * np.sin(angle), z], axis=-1)


@pytest.mark.parametrize("orientation", [ORIENTATIONS[0], ORIENTATIONS[21], ORIENTATIONS[46]])
def test_a_small_block_against_a_large_face_holds_a_uniform_flow(tmp_path, orientation):
    small = reorient(box((1, 0.25, 0.25), (1.6, 0.75, 0.5), (6, 8, 5)), orientation)
    blocks = {"large": box((0, 0, 0), (1, 1, 1), (7, 9, 13)), "small": small}
    found = run(tmp_path, blocks, [], {"mach": 0.5, "alpha": 10, "beta": 5})
    (joint,) = found["patched"]
    speed = 0.5 * np.cos(np.radians(10)) * np.cos(np.radians(5))
    assert found["stopped_by"] == "round-off" and "block 'large' imax j 3..7 k 4..7" in joint["faces"]
    assert joint["mass_flow"] == pytest.approx(speed * 0.5 * 0.25, rel=1e-12) and abs(joint["imbalance"]) < 1e-14


def channel(folder, cells, ratio, **solver):
    """A bump in a channel, cut over its crest."""

    def half(x0, x1, across):
        x, y, z = np.moveaxis(box((x0, 0, 0), (x1, 1, 0), (3 * cells // 2 + 1, across + 1, 1)), -1, 0)
        floor = 0.06 * np.exp(-12 * (x - 0.1) ** 2)
        return np.stack([x, floor + y * (0.8 - floor), z], axis=-1)

    blocks = {"front": half(-1.5, 0, cells), "back": half(0, 1.5, round(ratio * cells))}
    boundaries = [label(list(blocks), ["jmin", "jmax"], "wall")]
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.5}, solver={"orders": 9, **solver})


@pytest.mark.parametrize(("flux", "most_lost"), [("matrix", 2e-5), ("jst", 1e-5)])
def test_a_patched_interface_is_of_second_order_and_its_imbalance_is_the_true_one(tmp_path, flux, most_lost):
    errors, lost = [], []
    for cells in (16, 32):
        pressures = []
        for ratio in (1, 1.7):
            case = channel(tmp_path / str(ratio), cells, ratio, flux=flux)
            found = mpi_overset.run(case, case.parent, quiet=True)
            wall = table(tmp_path / str(ratio) / "surface.csv")
            pressures.append(wall["cp"][(wall["block"] == "front") & (wall["y"] < 0.4)])
        (joint,) = found["patched"]
        assert found["converged"] and joint["mass_flow"] == pytest.approx(found["mass_in"], rel=1e-3)
        assert joint["imbalance"] == pytest.approx(-found["mass_imbalance"], rel=1e-3)
        errors.append(np.abs(pressures[1] - pressures[0]).mean())
        lost.append(abs(joint["imbalance"]) / joint["mass_flow"])
    assert errors[1] < errors[0] / 3 and errors[1] < 1e-4 and max(lost) < most_lost


@pytest.mark.slow
def test_two_ranks_and_a_restart_give_the_same_flow(tmp_path):
    case = channel(tmp_path, 16, 1.7)
    cli("run", case, "-o", tmp_path / "one")
    cli("run", case, "-o", tmp_path / "two", "--set", "solver.iterations=5", ranks=2)
    assert "Patched interfaces" in cli("run", case, "-o", tmp_path / "two", "--restart", ranks=2).stdout
    one, two = summary(tmp_path / "one"), summary(tmp_path / "two")
    assert two["cl"] == pytest.approx(one["cl"], rel=1e-6)
    assert two["patched"][0]["imbalance"] == pytest.approx(one["patched"][0]["imbalance"], rel=1e-3)


def test_how_the_blocks_are_cut_and_turned_hardly_matters(tmp_path):
    def floored(lo, hi, shape):
        xyz = box(lo, hi, shape)
        x, y, z = np.moveaxis(xyz, -1, 0)
        xyz[..., 1] += (1 - y) * 0.08 * np.exp(-6 * (x - 0.1) ** 2) * (1 + z)
        return xyz

    front, back = floored((-1, 0, 0), (0, 1, 1), (9, 9, 9)), floored((0, 0, 0), (1, 1, 1), (9, 12, 7))
    turned = ORIENTATIONS[29]
    cut = {"front": front[:, :, :5], "rest": reorient(front[:, :, 4:], turned), "back": back}
    found = []
    for blocks in ({"front": front, "back": back}, cut):
        walls = [label(name, reoriented_face("jmin", turned) if name == "rest" else "jmin", "wall") for name in blocks]
        found.append(run(tmp_path / str(len(blocks)), blocks, walls, {"mach": 0.4}, solver={"orders": 9}))
    (whole,), (divided,) = (each["patched"] for each in found)
    assert found[1]["cy"] == pytest.approx(found[0]["cy"], rel=0.01) and len(divided["faces"]) == 3
    assert divided["mass_flow"] == pytest.approx(whole["mass_flow"], rel=1e-4)
    assert divided["imbalance"] == pytest.approx(-found[1]["mass_imbalance"], rel=1e-3)


@pytest.mark.parametrize("offset", [0, 17])
def test_blade_rows_on_a_cylinder_that_stand_apart_by_part_of_a_pitch(tmp_path, offset):
    blocks = {
        "inner": polar(np.linspace(1, 1.5, 17), np.linspace(0, 45, 19)),
        "outer": polar(np.linspace(1.5, 2, 17), offset + np.linspace(0, 45, 26)),
    }
    boundaries = [
        label(list(blocks), ["jmin", "jmax"], "periodic"),
        label("inner", "imin", "inflow", total_pressure=0.96),
        label("outer", "imax", "outflow"),
    ]
    found = run(tmp_path, blocks, boundaries, {"mach": 0.3}, solver={"orders": 7})
    (joint,) = found["patched"]
    assert found["converged"] and abs(joint["imbalance"]) < 3e-4 * joint["mass_flow"]
    strength = found["mass_in"] / (np.pi / 4)
    for (flow, _), xyz in zip(cell_flow(tmp_path), blocks.values(), strict=True):
        x, y, _ = np.moveaxis(centres(xyz), -1, 0)
        radial, swirl = x * flow[..., 1] + y * flow[..., 2], x * flow[..., 2] - y * flow[..., 1]
        assert np.abs(radial / strength - 1).max() < 0.01 and np.abs(swirl / strength).max() < 0.005


def test_a_body_grid_over_a_patched_interface(tmp_path):
    body, more = {"body": ring(0.3, 1.0, 65, 21, stretch=4)}, {"solver": {"orders": 6}}
    whole = {"far": square(4, 81)}
    halves = {"front": box((-4, -4, 0), (0.1, 4, 0), (42, 81, 1)), "back": box((0.1, -4, 0), (4, 4, 0), (40, 94, 1))}
    pressures = []
    for n, background in enumerate((whole, halves)):
        found = run(tmp_path / str(n), body | background, [label("body", "jmin", "wall")], {"mach": 0.2}, **more)
        pressures.append(table(tmp_path / str(n) / "surface.csv")["cp"])
    assert found["converged"] and len(found["patched"]) == 1 and np.abs(pressures[1] - pressures[0]).max() < 0.02
    assert mpi_overset.connect(tmp_path / "1/input.yaml", tmp_path, quiet=True)["connectivity"]["orphans"] == 0


def test_the_two_sides_of_a_cusp_are_not_joined(tmp_path):
    blocks = {}
    for name, side, count in (("upper", 1, 41), ("lower", -1, 52)):
        x, y, z = np.moveaxis(box((-1, 0, 0), (0, 1, 0), (count, 9, 1)), -1, 0)
        blocks[name] = np.stack([x, side * (0.1 * x**2 + y), z], axis=-1)
    assert "patched" not in {each["type"] for each in mpi_overset.check(write_case(tmp_path, blocks))["boundaries"]}


def test_what_cannot_be_joined_is_refused(tmp_path):
    with pytest.raises(mpi_overset.InputError, match=r"'front' imax abuts another face.*potential solver cannot"):
        mpi_overset.run(mpi_overset.load(channel(tmp_path, 8, 1.5), {"solver.equations": "potential"}), tmp_path)
    case = write_case(tmp_path, {"alone": square(1, 9)}, boundaries=[label("alone", "imax", "patched")])
    with pytest.raises(mpi_overset.InputError, match="'alone' imax is 'patched', but abuts no face"):
        mpi_overset.check(case)


def test_thin_wall_cells_beyond_a_coarser_neighbours_outline_are_joined_too(tmp_path):
    radii = np.concatenate([0.5 + heights(0.25, 9, 1e-5), 1 - heights(0.25, 9, 1e-5)[-2::-1]])
    blocks = {"coarse": polar(radii, np.linspace(0, 360, 17), (0, 0.2, 0.4))}
    blocks["fine"] = polar(radii, np.linspace(0, 360, 71), (0.4, 0.6, 0.8))
    boundaries = [label(list(blocks), ["imin", "imax"], "wall"), label("coarse", "kmin", "inflow")]
    case = write_case(tmp_path, blocks, boundaries=[*boundaries, label("fine", "kmax", "outflow")])
    assumed = [(each["block"], each["type"]) for each in mpi_overset.check(case)["boundaries"] if each["assumed"]]
    assert assumed == [("coarse", "patched"), ("fine", "patched")]
