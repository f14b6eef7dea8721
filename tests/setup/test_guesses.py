"""What `init` makes of faces that have no condition, on grids whose conditions are known."""

import bz2
import gzip
import itertools
import lzma
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.commands.init import init
from mpi_overset.setup.sources import read_blocks

from support import ORIENTATIONS, SIDES, box, reorient, reoriented_face, ring, square


def start(folder, *blocks):
    """The starter case with every guess taken. `check` finds nothing amiss in it."""
    write_case(folder, {f"b{n}": np.ascontiguousarray(xyz) for n, xyz in enumerate(blocks)})
    init(folder / "input.xyz", None, folder / "case.yaml")
    (folder / "case.yaml").write_text(re.sub(r"(?m)^  # - ", "  - ", (folder / "case.yaml").read_text()))
    found = mpi_overset.check(folder / "case.yaml")
    assert not any(b["assumed"] and b["type"] != "symmetry" for b in found["boundaries"])
    assert not [warning for warning in found["warnings"] if "refuses" in warning or "blows" in warning]
    return yaml.safe_load((folder / "case.yaml").read_text())


def types(case, block=1):
    """By face: its type, or the type and the range of each part."""
    found = {}
    for entry in [entry for entry in case["boundaries"] if entry["block"] == f"block{block}"]:
        ranges = [entry[axis] for axis in "ijk" if axis in entry]
        found.setdefault(entry["face"], []).append((entry["type"], *ranges) if ranges else entry["type"])
    return {face: parts[0] if len(parts) == 1 else parts for face, parts in found.items()}


def plane(x, y):
    x, y = np.broadcast_arrays(x, y)
    return np.stack([x, y, 0 * x], axis=-1)[:, :, None].astype(float)


def growing(first, ratio, count):
    return np.concatenate([[0], np.cumsum(first * ratio ** np.arange(count))])


def revolved(section, degrees):
    x, radius, angle = section[..., 0], section[..., 1], np.radians(degrees)
    return np.stack([x + 0 * angle, radius * np.sin(angle), radius * np.cos(angle)], axis=-1)


def over_a_bump():
    x, share = np.linspace(-2, 2, 21)[:, None], growing(1, 1.3, 10) / growing(1, 1.3, 10)[-1]
    floor = 0.5 + 0.1 * np.exp(-4 * x**2)
    return plane(x, floor + share * (4 - floor))


@pytest.mark.parametrize("turn", ORIENTATIONS[::13])
@pytest.mark.parametrize(("degrees", "kind"), [([0, 2], "symmetry"), (np.linspace(10, 55, 13), "periodic")])
def test_the_sides_of_a_wedge_and_of_a_sector(tmp_path, turn, degrees, kind):
    found = types(start(tmp_path, reorient(revolved(over_a_bump(), np.array(degrees)), turn)))
    expected = {"kmin": kind, "kmax": kind, "jmin": "wall", "jmax": "farfield", "imin": "farfield", "imax": "farfield"}
    assert found == {reoriented_face(face, turn): own for face, own in expected.items()}


def passage():
    """An H-grid between two cambered blades, with a pitch of 0.8."""
    x, share = np.linspace(-1, 2, 31)[:, None], np.linspace(0, 1, 9)
    chord = np.clip(x, 0, 1)
    camber, half = 0.5 * x - 0.3 * chord**2, 0.2 * chord * (1 - chord)
    return plane(x, camber + half + share * (0.8 - 2 * half))


@pytest.mark.parametrize("is_annular", [False, True])
def test_a_blade_passage_is_periodic_ahead_of_its_blade_and_behind(tmp_path, is_annular):
    xyz = passage()
    if is_annular:
        radius, angle = np.linspace(2, 3, 12), np.radians(15) * xyz[..., 1] / 0.8
        xyz = np.stack([xyz[..., 0] + 0 * radius, radius * np.sin(angle), radius * np.cos(angle)], axis=-1)
    case = start(tmp_path, xyz)
    side = [("periodic", [1, 11]), ("wall", [11, 21]), ("periodic", [21, 31])]
    ends = {"kmin": "wall", "kmax": "wall"} if is_annular else {}
    assert types(case) == {"imin": "inflow", "imax": "outflow", "jmin": side, "jmax": side} | ends
    periodic = next(entry for entry in case["boundaries"] if entry["type"] == "periodic")
    assert np.abs(periodic.get("rotate", periodic.get("translate"))).max() == pytest.approx(15 if is_annular else 0.8)
    result = mpi_overset.run(mpi_overset.load(tmp_path / "case.yaml", {"solver.iterations": 1}), tmp_path / "out")
    assert np.isfinite(result["cl"])


def test_a_staggered_background_round_a_blade_is_periodic(tmp_path):
    x = np.linspace(-2, 2, 41)[:, None]
    case = start(tmp_path, ring(0.2, 0.5, 41, 9), plane(x, 0.4 * x + np.linspace(-0.8, 0.8, 21)))
    assert types(case, 2) == {"imin": "inflow", "imax": "outflow", "jmin": "periodic", "jmax": "periodic"}


DUCTS = {
    "bump": lambda x: (0.1 * np.exp(-8 * x**2), 1 + 0 * x),
    "nozzle": lambda x: (-0.3 - 0.1 * x**2, 0.3 + 0.1 * x**2),
    "S-bend": lambda x: (0.3 * np.tanh(x), 0.5 + 0.3 * np.tanh(x)),
    "straight": lambda x: (1 + 0 * x, 2 + 0 * x),
}


@pytest.mark.parametrize("name", DUCTS)
def test_a_duct_with_even_cells_has_walls_and_ends(tmp_path, name):
    x = np.linspace(-1.5, 1.5, 31)[:, None]
    floor, roof = DUCTS[name](x)
    case = start(tmp_path, plane(x, floor + np.linspace(0, 1, 9) * (roof - floor)))
    assert types(case) == {"imin": "inflow", "imax": "outflow", "jmin": "wall", "jmax": "wall"}


def test_a_pipe_and_a_bend(tmp_path):
    pipe = revolved(plane(np.linspace(0, 6, 13)[:, None], np.linspace(0, 1, 6)), np.linspace(0, 360, 17))
    (tmp_path / "pipe").mkdir()
    assert types(start(tmp_path / "pipe", pipe)) == {"imin": "inflow", "imax": "outflow", "jmax": "wall"}
    bend = ring(2, 3, 25, 7, angles=(-90, 0))
    assert types(start(tmp_path, bend)) == {"imin": "inflow", "imax": "outflow", "jmin": "wall", "jmax": "wall"}


def test_a_step_in_a_duct(tmp_path):
    corners = [((0, 1), (1, 1.25), (9, 3)), ((0, 1.25), (1, 2), (9, 7)), ((1, 1.25), (3, 2), (17, 7))]
    case = start(tmp_path, *(box((*lo, 0), (*hi, 0), (*shape, 1)) for lo, hi, shape in corners))
    assert types(case, 1) == {"imin": "inflow", "imax": "wall", "jmin": "wall"}
    assert types(case, 3) == {"imax": "outflow", "jmin": "wall", "jmax": "wall"}


def test_a_square_body_among_even_blocks(tmp_path):
    ends = [(-4, -1, 7), (-1, 1, 5), (1, 4, 7)]
    blocks = [box((x[0], y[0], 0), (x[1], y[1], 0), (x[2], y[2], 1)) for x in ends for y in ends]
    case = start(tmp_path, *blocks[:4], *blocks[5:])
    walls = [(entry["block"], entry["face"]) for entry in case["boundaries"] if entry["type"] != "farfield"]
    assert walls == [("block2", "imax"), ("block4", "jmax"), ("block5", "jmin"), ("block7", "imin")]


@pytest.mark.parametrize(("inner", "outer"), [(1, 1), (30, 1), (30, 30), (1000, 100)])
def test_the_inside_of_a_ring_round_a_body_grid_is_no_wall(tmp_path, inner, outer):
    case = start(tmp_path, ring(0.5, 1.5, 41, 21, stretch=inner), ring(1.1, 8, 51, 21, stretch=outer))
    assert types(case, 1) == {"jmin": "wall", "jmax": "overset"}
    assert types(case, 2) == {"jmin": "overset", "jmax": "farfield"}


def test_two_bodies_in_each_others_grids_keep_their_walls(tmp_path):
    case = start(tmp_path, ring(0.5, 20, 61, 41, stretch=50), ring(0.3, 1.2, 41, 15, centre=(1.2, 0)))
    assert types(case, 1) == {"jmin": "wall", "jmax": "farfield"}
    assert types(case, 2) == {"jmin": "wall", "jmax": "overset"}


def test_curved_patches_in_a_duct_are_walls_only_on_its_wall(tmp_path):
    def between(x, low, high, count):
        return plane(x, 0.2 * np.cos(0.5 * x) + np.linspace(low, high, count))

    x = np.linspace(-1, 1, 21)[:, None]
    case = start(
        tmp_path, between(np.linspace(-3, 3, 31)[:, None], 0, 2, 11), between(x, 0.8, 1.4, 7), between(x, 0, 0.6, 7)
    )
    assert types(case, 2) == dict.fromkeys(SIDES, "overset")
    assert types(case, 3) == dict.fromkeys(SIDES, "overset") | {"jmin": "wall"}


def test_a_face_that_is_partly_covered_is_split(tmp_path):
    wake = box((2, -1, 0), (6, 1, 0), (21, 11, 1))
    case = start(tmp_path, ring(0.5, 1.5, 41, 11), square(3, 31), wake)
    assert types(case, 2)["imax"] == [("farfield", [1, 11]), ("overset", [11, 21]), ("farfield", [21, 31])]
    assert types(case, 3)["jmax"] == [("overset", [1, 6]), ("farfield", [6, 21])]
    assert [types(case, 3)[face] for face in SIDES[:2]] == ["overset", "farfield"]


@pytest.mark.parametrize(("across", "up", "offset"), [(1, "z", 0), (2, "y", 0), (2, "y", 3)])
def test_a_nearly_flat_symmetry_plane_and_the_axis_of_lift(tmp_path, across, up, offset):
    # Half an ellipsoid, with its poles on x.
    polar, radius, around = np.meshgrid(
        np.linspace(0, np.pi, 17), 0.5 + growing(0.05, 1.4, 11), np.linspace(0, np.pi, 13), indexing="ij"
    )
    xyz = np.stack([radius * np.cos(polar), *2 * [radius * np.sin(polar)]], axis=-1)
    xyz[..., 3 - across] *= np.cos(around)
    xyz[..., across] = offset + xyz[..., across] * np.sin(around) + 4e-4 * np.sin(polar) * np.sin(3 * radius)
    case = start(tmp_path, xyz)
    assert types(case) == {"jmin": "wall", "jmax": "farfield", "kmin": "symmetry", "kmax": "symmetry"}
    assert case["flow"]["up"] == up


OUTWARD = growing(0.05, 1.5, 10)[1:]
CHORDS = {"even": np.linspace(0, 1, 21), "cosine": 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 21))}


@pytest.mark.parametrize("chord", CHORDS)
@pytest.mark.parametrize("cuts", [[0, 40], [0, 10, 30, 40]])
def test_a_plate_of_no_thickness_is_offered_between_its_edges(tmp_path, chord, cuts):
    outward = OUTWARD * CHORDS[chord][1] / 0.05
    x, y = np.concatenate([-outward[::-1], CHORDS[chord], 1 + outward])[:, None], growing(0.002, 1.7, 14)
    halves = plane(x, y), plane(x, -y)[::-1]
    blocks = [half[a : b + 1] for half in halves for a, b in itertools.pairwise(cuts)]
    walls = [entry for entry in start(tmp_path, *blocks)["boundaries"] if entry["type"] == "wall"]
    assert len(walls) == 2
    for wall in walls:
        first, last = wall.get("i", (1, 21))
        nodes = blocks[int(wall["block"][5:]) - 1][[first - 1, last - 1], 0, 0, 0]
        assert wall["face"] == "jmin" and sorted(nodes) == pytest.approx([0, 1])


def test_a_wing_of_no_thickness_ends_at_its_tip(tmp_path):
    x = np.concatenate([-OUTWARD[::-1], CHORDS["even"], 1 + OUTWARD])
    y = np.concatenate([2 * np.sin(np.linspace(0, 1.4, 11)) / np.sin(1.4), 2 + 1.5 * OUTWARD])
    upper = np.stack(np.meshgrid(x, y, growing(0.01, 2, 9), indexing="ij"), axis=-1)
    case = start(tmp_path, upper, upper * [1, 1, -1])
    assert [types(case, block)["kmin"] for block in (1, 2)] == [("wall", [11, 31], [1, 11])] * 2


def test_a_map_beside_the_grid_that_cannot_be_used_is_left_out(tmp_path):
    write_case(tmp_path, {"a": ring(0.5, 5, 21, 9)})
    (tmp_path / "input.nmf").write_text("1\n1 7 7 7\n'viscous_solid' 1 1 1 7 1 7\n")
    notes = init(tmp_path / "input.xyz", None, tmp_path / "case.yaml")
    assert "input.nmf lies beside the grid, but cannot be used" in notes[0] and "7 x 7 x 7" in notes[0]
    assert "map" not in yaml.safe_load((tmp_path / "case.yaml").read_text())["grids"][0]
    with pytest.raises(mpi_overset.InputError, match="7 x 7 x 7"):
        init(tmp_path / "input.xyz", None, tmp_path / "asked.yaml", tmp_path / "input.nmf")


def test_the_flow_that_a_grid_file_states_replaces_the_placeholders(tmp_path, monkeypatch):
    stated = {"mach": 0.73, "gamma": 1.3}
    monkeypatch.setattr("mpi_overset.commands.init.read_blocks", lambda case: replace(read_blocks(case), flow=stated))
    assert start(tmp_path, ring(0.5, 5, 21, 9))["flow"] == {"mach": 0.73, "alpha": 0, "up": "y", "gamma": 1.3}


@pytest.mark.parametrize(("stated", "words"), [({"alpha": 3}, "mach is a placeholder"), ({"alpha": 90}, "90 degrees")])
def test_a_stated_flow_that_falls_short_draws_a_note(tmp_path, monkeypatch, stated, words):
    monkeypatch.setattr("mpi_overset.commands.init.read_blocks", lambda case: replace(read_blocks(case), flow=stated))
    write_case(tmp_path, {"a": ring(0.5, 5, 21, 9)})
    assert words in " ".join(init(tmp_path / "input.xyz", None, tmp_path / "case.yaml"))


@pytest.mark.parametrize(("grid", "beside"), [(".bz2", ""), (".xz", ".gz"), ("", ".xz"), (".gz", ".bz2")])
def test_a_map_is_found_beside_a_grid_though_either_is_compressed(tmp_path, grid, beside):
    pack = {"": bytes, ".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
    write_case(tmp_path, {"a": box((0, 0, 0), (1, 1, 1), (3, 3, 3))})
    (tmp_path / f"a.xyz{grid}").write_bytes(pack[grid]((tmp_path / "input.xyz").read_bytes()))
    (tmp_path / f"a.nmf{beside}").write_bytes(pack[beside](b"1\n1 3 3 3\nwall 1 5 1 3 1 3\n"))
    init(tmp_path / f"a.xyz{grid}", None, tmp_path / "case.yaml")
    found = mpi_overset.check(tmp_path / "case.yaml")["boundaries"]
    assert [each["face"] for each in found if each["type"] == "wall"] == ["jmin"]


@pytest.mark.parametrize("name", ["ramp", "half diamond", "cone", "sloping top"])
def test_a_sloping_floor_under_even_cells_is_a_wall(tmp_path, name):
    x, share = np.linspace(-0.5, 1.5, 21)[:, None], np.linspace(0, 1, 11)
    floor = np.maximum(0, 0.05 - 0.1 * abs(x - 0.5) if name == "half diamond" else 0.2 * x)
    xyz = plane(x, share * (2.5 + 0.2 * x) if name == "sloping top" else floor + share * (2.5 - floor))
    found = types(start(tmp_path, revolved(xyz, np.array([-2, 2])) if name == "cone" else xyz))
    assert found["jmin"] == {"cone": ("wall", [6, 21]), "sloping top": "farfield"}.get(name, "wall")
    assert {found[face] for face in ("imin", "imax", "jmax")} == {"farfield"}


def test_the_ends_of_a_solid_bend_are_not_periodic(tmp_path):
    angle, radius, z = np.meshgrid(np.linspace(0, np.pi / 2, 17), np.linspace(3, 4, 9), np.arange(9) / 8, indexing="ij")
    found = types(start(tmp_path, np.stack([radius * np.sin(angle), -radius * np.cos(angle), z], axis=-1)))
    assert (found["imin"], found["imax"]) == ("inflow", "outflow")
