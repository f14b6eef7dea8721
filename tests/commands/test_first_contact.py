"""What `check` and `init` make of a user's grid."""

import re

import numpy as np
import pytest
import yaml

import mpi_overset
from launch.tools.workloads import bump, write_case
from mpi_overset.cli.main import main

from support import ROOT, SIDES, box, label, or_skip, ring, square


def test_the_worst_cells_are_measured_and_located(tmp_path):
    x, y, z = np.meshgrid([0, 1, 2, 5, 7.0], [0, 1, 1.5, 2], [0, 1, 2.0], indexing="ij")
    (block,) = mpi_overset.check(write_case(tmp_path, {"a": np.stack([x, y + (x == 7) * 2, z], axis=3)}))["blocks"]
    found = {key: (block[key]["value"], block[key]["cell"][:2]) for key in ("skew", "stretching", "aspect_ratio")}
    assert found == {"skew": (pytest.approx(45), [4, 1]), "stretching": (3, [3, 1]), "aspect_ratio": (6, [3, 2])}
    assert block["volumes"] == pytest.approx([0.5, 3])


@pytest.mark.parametrize("gap", [0.01, 0.1, -0.05])
def test_a_near_miss_is_found_with_its_gap_and_gives_no_flow(tmp_path, gap):
    left, right = box((0, 0, 0), (1, 1, 1), (6, 6, 6)), box((1, 0, 0), (2, 1, 1), (6, 6, 6))
    right[0, :, :, 0] += gap * np.linspace(0.5, 1, 6)
    case = write_case(tmp_path, {"left": left, "right": right}, flow={"mach": 0.3})
    (miss,) = mpi_overset.check(case)["near_misses"]
    assert (miss["a"]["face"], miss["b"]["face"], miss["gap"]) == ("imax", "imin", pytest.approx(abs(gap)))
    assert miss["position"][2] == 1
    assert main(["run", str(case), "-o", str(tmp_path)]) in (2, 3)
    assert "misses block" in (tmp_path / "report.html").read_text()


def test_a_face_covered_twice_is_located(tmp_path):
    boundaries = [label(1, "jmin", "wall", i=[1, 4]), label(1, "jmin", "wall", i=[3, 6])]
    found = mpi_overset.check(write_case(tmp_path, {"a": box((0, 0, 0), (1, 1, 1), (6, 3, 3))}, boundaries=boundaries))
    assert "block 'a' jmin i 3..4 is covered twice" in found["warnings"][0]


def test_incidence_through_a_symmetry_plane_is_warned_of(tmp_path):
    case = bump(tmp_path, (6, 3, 3))
    half = {"boundaries.1.face": ["jmin", "jmax"], "boundaries.2": label(1, "kmin", "symmetry"), "flow.alpha": 0.5}
    assert "blows through the symmetry plane" in mpi_overset.check(mpi_overset.load(case, half))["warnings"][0]
    assert not mpi_overset.check(mpi_overset.load(case, half | {"flow.up": "y"}))["warnings"]


def guesses(grid, folder):
    """The starter case's boundaries, once its guesses are no longer comments."""
    assert main(["init", str(grid), "-o", str(folder / "case.yaml")]) == 0
    (folder / "case.yaml").write_text(re.sub(r"(?m)^  # - ", "  - ", (folder / "case.yaml").read_text()))
    assert not any(
        b["assumed"] and b["type"] != "symmetry" for b in mpi_overset.check(folder / "case.yaml")["boundaries"]
    )
    return {
        (b["block"], b["face"]): b["type"] for b in yaml.safe_load((folder / "case.yaml").read_text())["boundaries"]
    }


def test_init_guesses_a_body_in_a_box(tmp_path):
    write_case(tmp_path, {"body": ring(0.5, 1.5, 41, 11), "far": square(3, 41)})
    expected = {("block1", "jmin"): "wall", ("block1", "jmax"): "overset"} | {("block2", f): "farfield" for f in SIDES}
    assert guesses(tmp_path / "input.xyz", tmp_path) == expected


@pytest.mark.parametrize(
    ("name", "wall"),
    [
        ("naca4412/4412_xmera.fmt", "kmin"),
        ("naca4412/4412_standard.fmt", "jmin"),
        ("benchmark/naca0012_256x128.xyz", "jmin"),
    ],
)
def test_init_finds_the_wall_of_a_public_airfoil(data, tmp_path, name, wall):
    assert [face for face, kind in guesses(or_skip(data / name), tmp_path).items() if kind == "wall"] == [
        ("block1", wall)
    ]


def test_init_guesses_a_half_wing(tmp_path):

    assert (
        main(["grid", str(ROOT / "cases/wing/case.yaml"), "--set", "resolution=0.4", "-o", str(tmp_path / "a.xyz")])
        == 0
    )
    truth = mpi_overset.check(mpi_overset.load(ROOT / "cases/wing/case.yaml", {"resolution": 0.4}))["boundaries"]
    assert sorted(guesses(tmp_path / "a.xyz", tmp_path).values()) == sorted(
        b["type"] for b in truth if b["type"] != "axis"
    )
