"""Bodies that make hole maps leak. Each test knows exactly which points are inside."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path as Polygon

import mpi_overset
from launch.tools.workloads import nacelle, spheres, write_case

from bodies import assert_exact_hole, cubed_directions, disc, heights, mapped_ring, post_on_plate, revolve, yin_yang
from support import (
    assert_valid_connectivity,
    box,
    label,
    official_check,
    read_connectivity,
    ring,
    rotate,
    square,
    table,
)


def connect(folder, blocks, boundaries, **overset):
    result = mpi_overset.connect(write_case(folder, blocks, boundaries=boundaries, overset=overset), folder, quiet=True)
    return result["connectivity"], dict(zip(blocks, read_connectivity(folder), strict=True))


def radius(xyz, centre=(0, 0, 0)):
    return np.linalg.norm(xyz - np.array(centre), axis=-1)


def within(grid):
    """Inside the wall of a one-plane O-grid, by an outside point-in-polygon test."""
    outline = Polygon(grid[:, 0, 0, :2])
    return lambda xyz: outline.contains_points(xyz[..., :2].reshape(-1, 2)).reshape(xyz.shape[:-1])


@settings(max_examples=6)
@given(angles=st.tuples(*[st.floats(0, 90)] * 3))
def test_a_plate_a_tenth_of_a_cell_thick(tmp_path, angles):
    blocks = {name: rotate(xyz, angles) for name, xyz in disc(0.015).items()}
    far = box([-2.4] * 3, [2.4] * 3, (33, 33, 33))
    found, meshes = connect(tmp_path, blocks | {"far": far}, [label(list(blocks), "kmin", "wall")], level2=False)
    back = rotate(np.eye(3), angles).T
    assert found["holes"] > np.pi / 0.15**2 / 3  # a blanked point breaks at most three of the edges that cross
    assert_valid_connectivity(list(meshes.values()))
    assert_exact_hole(
        meshes["far"],
        lambda xyz: radius(xyz @ back / [1, 1, 0.0075]) < 0.98,
        lambda xyz: np.abs(xyz @ back)[..., 2] > 0.2,
        5,
    )


def test_a_plate_with_no_thickness(tmp_path):
    halves = {
        "under": box((-1.5, -0.8, 0), (1.5, 0, 0), (31, 11, 1)),
        "over": box((-1.5, 0, 0), (1.5, 0.8, 0), (31, 11, 1)),
    }
    blocks = {name: rotate(xyz, (0, 0, 17)) for name, xyz in halves.items()} | {"far": square(3, 50)}
    walls = [label("under", "jmax", "wall", i=[8, 24]), label("over", "jmin", "wall", i=[8, 24])]
    _, meshes = connect(tmp_path, blocks, walls)

    def near_plate(distance, length):
        return lambda xyz: (np.abs(rotate(xyz, (0, 0, -17)))[..., :2] < [length, distance]).all(axis=-1)

    assert_exact_hole(meshes["far"], near_plate(1e-3, 0.799), lambda xyz: ~near_plate(0.15, 0.95)(xyz))


@settings(max_examples=10)
@given(angle=st.floats(-40, 40), points=st.integers(50, 90))
def test_a_cusped_trailing_edge(tmp_path, angle, points):
    wing = mapped_ring(
        lambda z: (s := 1.06 * z - 0.06 + 0.03j * (1 - z)) / 2 + 0.5 / s, 121, 1 + heights(1.6, 25, 1e-3)
    )
    blocks = {"wing": (wing := rotate(wing, (0, 0, angle))), "far": square(3, points)}
    _, meshes = connect(tmp_path, blocks, [label("wing", "jmin", "wall")], level2=False)
    assert_valid_connectivity(list(meshes.values()))
    assert_exact_hole(meshes["far"], within(wing), lambda xyz: np.abs(rotate(xyz, (0, 0, -angle))[..., 1]) > 0.25)


def test_a_body_smaller_than_a_cell_is_felt(tmp_path):
    blocks = {"wire": ring(0.01, 1.2, 41, 25, centre=(0.13, 0.07), stretch=30), "far": square(3, 31)}
    found, meshes = connect(tmp_path, blocks, [label("wire", "jmin", "wall")], level2=False)
    assert 0 < found["holes"] <= 4
    assert_exact_hole(meshes["far"], within(blocks["wire"]), others=21)


def test_a_concave_body(tmp_path):
    star = mapped_ring(lambda z: z + 0.22 / z**3, 161, 1 + heights(0.9, 17, 0.01))
    _, meshes = connect(tmp_path, {"star": star, "far": square(3, 81)}, [label("star", "jmin", "wall")])
    far = meshes["far"]
    assert_exact_hole(far, within(star))
    assert (far.plot == 0).sum() <= 1.02 * within(star)(far.xyz).sum()


def test_a_ring_keeps_the_flow_through_its_middle(tmp_path):
    tube, angle = np.meshgrid(np.linspace(0.3, 0.8, 9), np.linspace(0, 2 * np.pi, 33), indexing="ij")
    blocks = {
        "ring": revolve(1.2 + tube * np.cos(angle), tube * np.sin(angle), 61),
        "far": box((-3, -3, -2), (3, 3, 2), (51, 51, 35)),
    }
    _, meshes = connect(tmp_path, blocks, [label("ring", "imin", "wall")])

    def from_core(xyz):
        return np.hypot(np.hypot(xyz[..., 0], xyz[..., 1]) - 1.2, xyz[..., 2])

    assert_exact_hole(meshes["far"], lambda xyz: from_core(xyz) < 0.295, lambda xyz: from_core(xyz) > 0.42, 3)


@pytest.mark.parametrize("first", [1e-2, 1e-6])
def test_a_sphere_of_overlapping_patches(tmp_path, first):
    blocks = yin_yang(21, 0.5 + heights(0.7, 25, first)) | {"far": box([-2] * 3, [2] * 3, (37, 38, 39))}
    found, meshes = connect(tmp_path, blocks, [label(["yin", "yang"], "kmin", "wall")])
    assert_exact_hole(meshes["far"], lambda xyz: radius(xyz) < 0.497, lambda xyz: radius(xyz) > 0.6, 3)
    assert meshes["yin"].plot.all() and meshes["yang"].plot.all()
    # No chord of these patches sags by more than this.
    assert {(pair["receiver"], pair["donor"]) for pair in found["projection"]} == {("yin", "yang"), ("yang", "yin")}
    assert all(1e-4 < pair["shift"] < 1.7e-3 for pair in found["projection"])
    assert np.array_equal(meshes["yin"].xyz, blocks["yin"])
    # Projection puts a receiver as far from the donor's wall as it is from its own.
    level = [
        np.broadcast_to(np.arange(25.0), mesh.plot.shape) if name != "far" else 0 * mesh.plot
        for name, mesh in meshes.items()
    ]
    landed = np.concatenate([mesh.interpolate(k) for mesh, k in zip(meshes.values(), level, strict=True)])
    near = meshes["yin"].receivers[:, 2] < (12 if first < 1e-3 else 1)
    assert np.abs(landed[meshes["yin"].places[near]] - meshes["yin"].receivers[near, 2]).max() < 0.02


@pytest.mark.slow
def test_without_projection_viscous_patches_leave_orphans_that_say_why(tmp_path):
    blocks = yin_yang(15, 0.5 + heights(0.7, 25, 1e-6)) | {"far": box([-2] * 3, [2] * 3, (37, 38, 39))}
    blocks["yang"] = blocks["yang"] * 1.04
    with pytest.raises(mpi_overset.OrphanError, match="wall mismatch"):
        connect(tmp_path, blocks, [label(["yin", "yang"], "kmin", "wall")])
    assert connect(tmp_path, blocks, [label(["yin", "yang"], "kmin", "wall")], wall_distance=0.03)[0]["orphans"] == 0


def test_a_body_of_patches_that_abut_without_matching(tmp_path):
    blocks = {
        "top": ring(0.5, 1.2, 23, 9, angles=(0, 180)),
        "bottom": ring(0.5, 1.2, 31, 12, angles=(180, 360)),
        "far": square(3, 80),
    }
    _, meshes = connect(tmp_path, blocks, [label(["top", "bottom"], "jmin", "wall")], through="donors", max_orphans=999)
    far = meshes["far"]
    assert ((far.plot == 0) == (np.hypot(far.xyz[..., 0], far.xyz[..., 1]) < 0.5)).all()


def test_a_cylinder_meets_a_plate_through_a_collar(tmp_path):
    blocks, boundaries = post_on_plate()
    _, meshes = connect(tmp_path, blocks, boundaries)

    def from_axis(xyz):
        return np.hypot(xyz[..., 0], xyz[..., 1])

    assert_valid_connectivity(list(meshes.values()), miss=3e-3)
    assert_exact_hole(meshes["plate"], lambda xyz: from_axis(xyz) < 0.497, lambda xyz: from_axis(xyz) > 0.6, 3)
    assert meshes["collar"].plot.all() and meshes["post"].plot.all()


def test_two_bodies_that_intersect(tmp_path):
    centres = (-0.3, 0), (0.35, 0.1)
    blocks = {name: ring(0.5, 1.3, 81, 17, centre) for name, centre in zip("ab", centres, strict=True)}
    _, meshes = connect(tmp_path, blocks | {"far": square(3, 70)}, [label(["a", "b"], "jmin", "wall")], max_orphans=999)
    for mesh in meshes.values():
        depth = 0.5 - np.min([np.hypot(mesh.xyz[..., 0] - x, mesh.xyz[..., 1] - y) for x, y in centres], axis=0)
        assert not mesh.plot[depth > 1e-3].any() and mesh.plot[depth < -0.12].all()


@pytest.mark.parametrize("extra_plane", [False, True])
def test_a_half_body_on_a_symmetry_plane(tmp_path, extra_plane):
    latitude = np.linspace(0, np.pi / 2, 17)
    far = box((-2, -2, 0), (2, 2, 2), (34, 35, 17))
    if extra_plane:
        latitude = np.append(-latitude[1], latitude)
        far = box((-2, -2, -0.125), (2, 2, 2), (34, 35, 18))
    radii = np.linspace(0.5, 1.3, 13)
    blocks = {"half": revolve(np.outer(np.cos(latitude), radii), np.outer(np.sin(latitude), radii)), "far": far}
    plane = {"extra_plane": True} if extra_plane else {}
    boundaries = [
        label("half", "jmin", "wall"),
        label("half", "imin", "symmetry", **plane),
        label("far", "kmin", "symmetry", **plane),
    ]
    _, meshes = connect(tmp_path, blocks, boundaries)
    assert_exact_hole(
        meshes["far"], lambda xyz: radius(xyz) < 0.495, lambda xyz: (radius(xyz) > 0.6) & (xyz[..., 2] >= 0), 3
    )
    case = mpi_overset.load(tmp_path / "input.yaml", {"flow.mach": 0.3, "solver.iterations": 3})
    assert mpi_overset.run(case, tmp_path)["cells"] == 16 * 12 * 40 + 33 * 34 * 16
    assert table(tmp_path / "surface.csv")["area"].sum() == pytest.approx(np.pi / 2, rel=0.005)


@pytest.mark.parametrize("ends", ["farfield", "engine"])
def test_a_body_grid_pokes_through_a_duct_wall(tmp_path, ends):
    centre = (0.1, 0.0, 0.62)
    shell = {
        f"s{n}": centre + rays[:, :, None] * np.linspace(0.2, 0.65, 15)[:, None]
        for n, rays in enumerate(cubed_directions(13))
    }
    across, height = np.meshgrid(np.linspace(0, 1, 27), np.linspace(-1.5, 1.5, 61), indexing="ij")
    blocks = shell | {"duct": revolve(across, height, 101)[..., [2, 0, 1]]}
    boundaries = [label(list(shell), "kmin", "wall"), label("duct", "imax", "wall")]
    boundaries += [
        label("duct", face, kind if ends == "engine" else ends)
        for face, kind in (("jmin", "inflow"), ("jmax", "outflow"))
    ]
    _, meshes = connect(tmp_path, blocks, boundaries)
    assert_valid_connectivity(list(meshes.values()))
    for name in shell:
        outward = np.hypot(meshes[name].xyz[..., 1], meshes[name].xyz[..., 2])
        assert not meshes[name].plot[outward > 1].any() and meshes[name].plot[outward < 0.95].all()
    assert_exact_hole(
        meshes["duct"], lambda xyz: radius(xyz, centre) < 0.197, lambda xyz: radius(xyz, centre) > 0.26, 3
    )


def test_one_cell_missing_from_a_wall_is_named_and_the_hole_is_right(tmp_path, capsys):
    blocks = {"body": ring(0.5, 1.5, 41, 15), "far": square(3, 150)}
    walls = [label("body", "jmin", "wall", i=[1, 10]), label("body", "jmin", "wall", i=[11, 41])]
    case = write_case(tmp_path, blocks, boundaries=walls, flow={"mach": 0.3})
    mpi_overset.connect(case, tmp_path)
    named = "block 'body' jmin i 10..11, at (0.0391086, 0.496922, 0.5)"
    assert named in capsys.readouterr().out
    far = read_connectivity(tmp_path)[1]
    assert ((far.plot == 0) == within(blocks["body"])(far.xyz)).all()
    with pytest.raises(mpi_overset.InputError) as refusal:
        mpi_overset.run(case, tmp_path)
    assert named in str(refusal.value)


def test_a_face_that_is_labelled_as_something_else_leaves_a_named_gap(tmp_path, capsys):
    blocks = disc(0.8) | {"far": box([-2.4] * 3, [2.4] * 3, (61, 61, 61))}
    walls = [
        label([f"disc{n}" for n in range(5)], "kmin", "wall"),
        label("disc5", "kmin", "overset", i=[8, 9], j=[8, 9]),
    ]
    walls += [
        label("disc5", "kmin", "wall", **ranges)
        for ranges in ({"i": [1, 8]}, {"i": [9, 17]}, {"j": [1, 8]}, {"j": [9, 17]})
    ]
    mpi_overset.connect(write_case(tmp_path, blocks, boundaries=walls, overset={"max_orphans": 99}), tmp_path)
    assert "the wall is open at block 'disc5' kmin i 8..9 j 8..9, near (" in capsys.readouterr().out
    far = read_connectivity(tmp_path)[-1]
    size = radius(far.xyz / [1, 1, 0.4])
    assert not far.plot[size < 0.98].any() and far.plot[size > 1.25].all()


OPEN = {"body": ring(0.5, 1.5, 41, 15, angles=(20, 340)), "far": square(3, 70)}


def test_a_wide_opening_is_refused(tmp_path):
    with pytest.raises(mpi_overset.InputError, match=r"open at block 'body' jmin i (1..1|81..81), near \(0.46"):
        connect(
            tmp_path,
            {"body": ring(0.5, 1.5, 81, 15, angles=(50, 310)) + [0.14, 0, 0], "far": OPEN["far"]},
            [label("body", "jmin", "wall")],
        )


def test_a_phantom_closes_a_body_and_is_absent_from_the_files(tmp_path):
    blocks = {"cap": ring(0.5, 0.6, 9, 2, angles=(-25, 25))} | OPEN
    overset = {"meshes": [{"block": 1, "phantom": True}], "max_orphans": 999}
    case = write_case(tmp_path, blocks, boundaries=[label(["cap", "body"], "jmin", "wall")], overset=overset)
    mpi_overset.connect(case, tmp_path)
    _, far = read_connectivity(tmp_path)
    assert ((far.plot == 0) == (np.hypot(far.xyz[..., 0], far.xyz[..., 1]) < 0.5)).all()
    assert set(far.plot.ravel()) <= {0, 1, -1, 101}


def test_the_public_nacelle(tmp_path, data):
    found = mpi_overset.connect(nacelle(tmp_path), tmp_path)["connectivity"]
    assert found["orphans"] == 0
    official_check(tmp_path, data)
    background, cowl, inlet, exhaust = read_connectivity(tmp_path)
    for mesh in (background, cowl):  # the engine lies between its two faces
        x, r = mesh.xyz[..., 0], np.hypot(mesh.xyz[..., 1], mesh.xyz[..., 2])
        assert not mesh.plot[
            (x > inlet.xyz[..., 0].max() + 0.01) & (x < exhaust.xyz[..., 0].min() - 0.01) & (r < 15)
        ].any()
        assert mesh.plot[((x < 380) | (x > 434)) & (r < 10.5)].all()
    assert inlet.plot.all() and exhaust.plot.all()


def test_the_large_spheres(tmp_path):
    assert mpi_overset.connect(spheres(tmp_path, "large"), tmp_path)["connectivity"]["orphans"] == 0
    assert_valid_connectivity(read_connectivity(tmp_path))
