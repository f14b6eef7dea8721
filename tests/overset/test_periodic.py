"""Grids that reach across periodic faces. Where the passage is cut is arbitrary, so it must not change the flow."""

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import write_case

from support import box, cell_flow, centres, cli, label, read_connectivity, ring, summary, table


def cascade(folder, y, **more):
    """A row of cylinders, one apart; the passage runs from y = 0 to 1."""
    blocks = {"blade": ring(0.12, 0.36, 49, 13, centre=(0, y), stretch=2.5)}
    blocks["passage"] = box((-1.5, 0, 0), (1.5, 1, 0), (91, 31, 1))
    boundaries = [label("blade", "jmin", "wall"), label("passage", ["jmin", "jmax"], "periodic")]
    boundaries.append(label("passage", ["imin", "imax"], "farfield"))
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.2}, **more)


@pytest.mark.parametrize("y", [0.2, 1.0, -0.5])
def test_a_cascade_is_the_same_wherever_its_blade_lies(tmp_path, y):
    """Each place is a whole number of cells from the middle of the passage, so the discrete problem is the same."""
    found = {}
    for name, place in (("middle", 0.5), ("moved", y)):
        case = cascade(tmp_path / name, place, solver={"orders": 8})
        found[name] = mpi_overset.run(case, tmp_path / name, quiet=True)
    middle, moved = (table(tmp_path / name / "surface.csv") for name in found)
    assert found["moved"]["converged"] and found["moved"]["connectivity"]["orphans"] == 0
    assert found["moved"]["connectivity"]["holes"] == found["middle"]["connectivity"]["holes"]
    assert np.abs(moved["cp"] - middle["cp"]).max() < 0.01


def test_stencils_across_a_period_land_on_an_image_of_their_receivers(tmp_path, capsys):
    mpi_overset.connect(cascade(tmp_path, 0.93), tmp_path)
    assert "reach across a periodic face" in capsys.readouterr().out
    meshes = read_connectivity(tmp_path)
    landed = np.concatenate([mesh.interpolate(mesh.xyz) for mesh in meshes])
    for mesh in meshes:
        miss = landed[mesh.places] - mesh.xyz[tuple(mesh.receivers.T)]
        assert np.abs(miss - np.rint(miss) * [0, 1, 0]).max() < 1e-9 and np.rint(miss).any()
    x, y, _ = np.moveaxis(meshes[1].xyz, -1, 0)
    from_blade = np.hypot(x, (y - 0.93 + 0.5) % 1 - 0.5)
    assert not meshes[1].plot[from_blade < 0.119].any() and meshes[1].plot[from_blade > 0.16].all()


def sector(folder, turned, **more):
    """A source flow through a 45 degree sector, under a finer patch with end walls of its own."""

    def polar(radii, degrees):
        r, angle, z = np.meshgrid(radii, np.radians(degrees), np.linspace(0, 0.3, 7), indexing="ij")
        return np.stack([r * np.cos(angle), r * np.sin(angle), z], axis=-1)

    blocks = {"patch": polar(np.linspace(1.3, 1.7, 17), turned + np.linspace(-14, 14, 23))}
    blocks["passage"] = polar(np.linspace(1, 2, 31), np.linspace(0, 45, 25))
    boundaries = [
        label(list(blocks), ["kmin", "kmax"], "wall"),
        label("passage", ["jmin", "jmax"], "periodic"),
        label("passage", "imin", "inflow", total_pressure=0.96),
        label("passage", "imax", "outflow"),
    ]
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.3}, **more), blocks


def test_vectors_are_turned_across_a_rotational_period(tmp_path):
    case, blocks = sector(tmp_path, 43, solver={"orders": 7})
    cli("run", case, "-o", tmp_path / "two", ranks=2)
    found = mpi_overset.run(case, tmp_path, quiet=True)
    assert found["converged"] and summary(tmp_path / "two")["mass_in"] == pytest.approx(found["mass_in"], rel=1e-5)
    assert table(tmp_path / "surface.csv")["area"].sum() == pytest.approx(2 * 3 * np.pi / 8, rel=2e-3)
    strength = found["mass_in"] / (0.3 * np.pi / 4)
    for (flow, _), xyz in zip(cell_flow(tmp_path), blocks.values(), strict=True):
        x, y, _ = np.moveaxis(centres(xyz), -1, 0)
        radial, swirl = x * flow[..., 1] + y * flow[..., 2], x * flow[..., 2] - y * flow[..., 1]
        assert np.abs(radial / strength - 1).max() < 0.01 and np.abs(swirl / strength).max() < 0.003
