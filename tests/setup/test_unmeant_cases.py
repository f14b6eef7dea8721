"""A case that cannot be what was meant gives the flow that was meant, or a warning."""

from dataclasses import replace

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.mesh.boundary_types import BOUNDARY_TYPES, BoundaryType
from mpi_overset.parallel.comm import Comm
from mpi_overset.setup.case_warnings import case_warnings
from mpi_overset.setup.grid import read_grid

from support import ORIENTATIONS, SIDES, box, label, reorient, reoriented_face, ring, square, summary

BODY = [label(1, "jmin", "wall"), label(1, "jmax", "farfield")]
ENDS = ["kmin", "kmax"]


def ellipse(heights, scale=1.0):
    """An O-grid round an ellipse of unit chord, on planes of these z."""
    section = ring(0.5, 10, 25, 9, stretch=20) * [scale, 0.5 * scale, 1]
    return np.concatenate([section + np.array([0, 0, z]) for z in heights], axis=2)


def wedge(degrees):
    x, share, angle = np.meshgrid(np.linspace(-2, 2, 17), np.linspace(0, 1, 7), np.radians(degrees), indexing="ij")
    radius = 0.3 + 0.1 * np.exp(-4 * x**2) * (1 - share) + 3 * share
    return np.stack([x, radius * np.sin(angle), radius * np.cos(angle)], axis=3)


def checked(folder, xyz, boundaries, **sections):
    sections.setdefault("flow", {"mach": 0.3})
    found = mpi_overset.check(write_case(folder, {"a": xyz}, boundaries=boundaries, **sections))
    return {b["face"]: b["type"] for b in found["boundaries"]}, " ".join(found["warnings"])


@pytest.mark.parametrize("heights", [[0, 1], [0, 0.5, 1], [1, 0.9, 0.5, 0.2, 0]])
@pytest.mark.parametrize("kind", ["farfield", "inflow", "outflow", "overset"])
@pytest.mark.parametrize("faces", [["kmin"], ENDS])
def test_the_open_ends_of_a_thin_span_are_closed(tmp_path, heights, kind, faces):
    turn = ORIENTATIONS[7 * len(heights)]
    boundaries = [label(1, reoriented_face(face, turn), kind) for face in faces]
    boundaries += [label(1, reoriented_face(b["face"], turn), b["type"]) for b in BODY]
    types, warnings = checked(tmp_path, reorient(ellipse(heights), turn), boundaries, flow={"mach": 0.3, "alpha": 4})
    assert [types[reoriented_face(face, turn)] for face in ENDS] == ["symmetry"] * 2
    assert f"is '{kind}', but is a side of a 2-D grid" in warnings
    assert "blows through" not in warnings


@pytest.mark.parametrize(
    ("heights", "ends"), [([0, 1], ("symmetry", "farfield")), ([0, 1], ("wall", "outflow")), ([0, 0.5, 1], ())]
)
def test_an_extruded_grid_has_the_loads_of_its_section(tmp_path, heights, ends):
    def loads(name, planes, labels):
        flow, solver = {"mach": 0.3, "alpha": 10}, {"orders": 7}
        case = write_case(tmp_path, {"a": ellipse(planes)}, boundaries=BODY + labels, flow=flow, solver=solver)
        mpi_overset.run(case, tmp_path / name, quiet=True)
        return [summary(tmp_path / name)[key] for key in ("cl", "cd", "cm", "cy")]

    section = loads("section", [0], [])
    assert abs(section[2]) > 0.01
    labels = [label(1, face, kind) for face, kind in zip(ENDS, ends, strict=False)]
    assert loads("extruded", heights, labels) == pytest.approx(section, abs=1e-4)


@pytest.mark.parametrize("equations", ["euler", "potential"])
def test_overlapping_2d_grids_with_open_sides_have_the_2d_loads(tmp_path, equations):
    def loads(name, heights, labels):
        sections = {"body": ring(0.5, 1.5, 33, 11) * [1, 0.7, 1], "far": square(3, 33)}
        blocks = {key: np.concatenate([xyz + [0, 0, z] for z in heights], axis=2) for key, xyz in sections.items()}
        boundaries = [label("body", "jmin", "wall"), label("far", SIDES, "farfield"), *labels]
        solver = {"equations": equations, "orders": 7} | ({"wake": False} if equations == "potential" else {})
        case = write_case(tmp_path, blocks, boundaries=boundaries, flow={"mach": 0.2, "alpha": 20}, solver=solver)
        return mpi_overset.run(case, tmp_path / name, quiet=True)["cm"]

    sides = [label(["body", "far"], "kmin", "overset"), label(["body", "far"], "kmax", "farfield")]
    assert loads("extruded", [0, 1], sides) == pytest.approx(loads("section", [0], []), rel=1e-6)


def test_the_sides_of_a_wedge_are_closed(tmp_path):
    types, warnings = checked(tmp_path, wedge([-1, 0, 1]), [*BODY, label(1, "kmax", "farfield")])
    assert (types["kmin"], types["kmax"], types["imin"]) == ("symmetry", "symmetry", "farfield")
    assert "a side of an axisymmetric wedge" in warnings


@pytest.mark.parametrize(
    ("xyz", "flow"),
    [
        (ellipse(np.linspace(0, 2, 13)), {"up": "y"}),
        (ellipse([0, 1]), {"beta": 10}),
        (ellipse([0, 1]) @ np.array([[1, 0, 0], [0, 1, 0], [0.5, 0, 1]]), {"up": "y"}),
    ],
    ids=["long", "sideslip", "swept"],
)
def test_ends_that_must_stay_open_are_warned_of(tmp_path, xyz, flow):
    types, warnings = checked(tmp_path, xyz, [*BODY, label(1, ENDS, "farfield")], flow={"mach": 0.3} | flow)
    assert types["kmin"] == "farfield"
    assert "flow passes through the end of the span" in warnings
    assert not checked(tmp_path, xyz, [*BODY, label(1, ENDS, "periodic")], flow={"mach": 0.3} | flow)[1]


@pytest.mark.parametrize("shape", [(2, 2, 30), (2, 2, 3), (12, 12, 3), (12, 12, 2)])
def test_a_straight_duct_keeps_its_ends(tmp_path, shape):
    boundaries = [label(1, SIDES, "wall"), label(1, "kmin", "inflow"), label(1, "kmax", "outflow")]
    types, warnings = checked(tmp_path, box((0, 0, 0), (1, 1, 1), shape), boundaries)
    assert (types["kmin"], types["kmax"], types["jmin"], warnings) == ("inflow", "outflow", "wall", "")


def test_a_floor_under_a_few_cells_stays_a_wall(tmp_path):
    types, warnings = checked(tmp_path, box((0, 0, 0), (1, 1, 1), (12, 12, 3)), [label(1, "kmin", "wall")])
    assert (types["kmin"], types["kmax"], warnings) == ("wall", "farfield", "")


def test_a_case_with_no_wall_runs_with_a_warning(tmp_path, capsys):
    assert "has no wall" in checked(tmp_path, square(1, 6), [])[1]
    assert mpi_overset.run(tmp_path / "input.yaml", tmp_path / "out", quiet=False)["converged"]
    assert "has no wall" in capsys.readouterr().out
    assert "no wall but the sides" in checked(tmp_path, square(1, 6), [label(1, ENDS, "wall")])[1]


@pytest.mark.parametrize(
    ("outer", "words"), [("inflow", "no outflow"), ("outflow", "no inflow"), ("wall", "no way in or out")]
)
def test_a_steady_flow_needs_a_way_in_and_out(tmp_path, outer, words):
    boundaries = [label(1, "jmin", "wall"), label(1, "jmax", outer)]
    assert words in checked(tmp_path, ellipse([0]), boundaries)[1]
    assert not checked(tmp_path, ellipse([0]), boundaries, solver={"time": 1})[1]


@pytest.mark.parametrize(("is_outlet", "is_warned"), [(False, False), (True, True)])
def test_a_new_type_of_opening_is_a_way_in_unless_it_is_an_outlet(tmp_path, monkeypatch, is_outlet, is_warned):
    boundaries = [label(1, "jmin", "inflow"), label(1, "jmax", "outflow")]
    path = write_case(tmp_path, {"a": ellipse([0])}, boundaries=boundaries, flow={"mach": 0.3})
    system = read_grid(mpi_overset.load(path), Comm())
    monkeypatch.setitem(BOUNDARY_TYPES, "vent", BoundaryType(passes_mass=True, is_outlet=is_outlet))
    patches = [replace(patch, kind="vent") if patch.kind == "inflow" else patch for patch in system.grid.patches]
    warnings = case_warnings(replace(system, grid=replace(system.grid, patches=patches)))
    assert any("no inflow" in warning for warning in warnings) == is_warned


@pytest.mark.parametrize(("chord", "span"), [(100, 1), (0.01, 1), (1, 0.01), (300, 300)])
def test_a_body_in_other_units_than_the_reference_is_warned_of(tmp_path, chord, span):
    xyz = ellipse([0, span], chord)
    assert f"the walls are {chord} long" in checked(tmp_path, xyz, BODY)[1]
    assert not checked(tmp_path, xyz, BODY, reference={"length": chord, "area": chord * span})[1]


@pytest.mark.parametrize("heights", [[0], [0, 1]])
def test_a_small_airfoil_in_millimetres_is_warned_of(tmp_path, heights):
    xyz = ellipse(heights, 30)
    for reference in ({}, {"length": 30}, {"area": 30}):
        assert "the walls are 30 long" in checked(tmp_path, xyz, BODY, reference=reference)[1]
    assert not checked(tmp_path, xyz, BODY, reference={"length": 30, "area": 30})[1]
    assert not checked(tmp_path, ellipse(heights, 4), BODY)[1]


def test_a_long_floor_is_no_airfoil(tmp_path):
    assert not checked(tmp_path, box((0, 0, 0), (30, 5, 0), (9, 9, 1)), [label(1, "jmin", "wall")])[1]


def test_an_inflow_that_ignores_alpha_is_warned_of_and_the_cure_works(tmp_path):
    xyz, flow = box((0, 0, 0), (2, 1, 0), (9, 5, 1)), {"mach": 0.3, "alpha": 30}
    inflow, others = label(1, "imin", "inflow"), [label(1, "imax", "outflow"), label(1, ["jmin", "jmax"], "periodic")]
    warnings = checked(tmp_path, xyz, [inflow, *others], flow=flow)[1]
    assert "up to 30 degrees from the free stream" in warnings and "direction: [0.866025, 0.5, 0.0]" in warnings
    for quiet in ({"mach": 0.3}, {"mach": 2, "alpha": 30}):
        assert "its normal" not in checked(tmp_path, xyz, [inflow, *others], flow=quiet)[1]
    cured = inflow | {"direction": [0.866025, 0.5, 0.0]}
    assert "its normal" not in checked(tmp_path, xyz, [cured, *others], flow=flow)[1]
    result = mpi_overset.run(mpi_overset.load(tmp_path / "input.yaml", {"solver.iterations": 5}), tmp_path / "out")
    assert result["mass_in"] == pytest.approx(0.3 * np.cos(np.radians(30)), rel=1e-4)


def test_a_curved_outer_inflow_is_warned_of_at_no_incidence(tmp_path):
    rear = [label(1, "jmax", "outflow") | {"i": part} for part in ([1, 7], [19, 25])]
    boundaries = [BODY[0], label(1, "jmax", "inflow") | {"i": [7, 19]}, *rear]
    assert "make it 'type: farfield'" in checked(tmp_path, ellipse([0]), boundaries)[1]


@pytest.mark.parametrize(
    ("machs", "solver", "is_warned"),
    [
        ([0.05], {"k2": 1}, True),
        ([2, 4], {"k4": 0.03}, True),
        ([0.1, 3], {"k2": 1}, False),
        ([0.05], {}, False),
        ([0.05], {"k2": 1, "flux": "jst"}, False),
        ([4], {"k2": 1, "method": "explicit"}, False),
        ([0.05], {"equations": "potential"}, False),
    ],
)
def test_jst_that_was_not_asked_for_is_warned_of_beyond_its_range(tmp_path, machs, solver, is_warned):
    _, warnings = checked(tmp_path, ellipse([0]), BODY, flow={"mach": machs[0]}, sweep={"mach": machs}, solver=solver)
    assert (f"at Mach {machs[-1]:g}; 'solver.flux: matrix' serves there" in warnings) == is_warned
    assert ("jst" in warnings) == is_warned
