"""Neutral map files, and the names that they give to types of boundary."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from mpi_overset import InputError
from mpi_overset.formats import nmf
from mpi_overset.formats.type_names import meaning_of

from support import box, write_case

SURE = {
    "wall": "viscous_solid tangency WALL NoSlipWall noslipwall no-slip inviscid wall2 symmetric_wing_wall wall_flap",
    "symmetry": "symmetry_y_strong symmetry_2_strong SYM symmetryplane symY symmetric wing_symmetry slip_symmetry",
    "farfield": "farfield_riem far-field FreeStream extrapolate farfield_extr farfield_roe Riemann",
    "inflow": "subsonic_inflow_pt fan_inlet velocityinlet viscous_inflow",
    "outflow": "back_pressure pressure-outlet subsonic_outflow_mach",
    "axis": "pole singular_axis collapsed",
    "periodic": "periodic_1deg",
    "overset": "chimera",
}


@pytest.mark.parametrize("kind", SURE)
def test_whole_words_give_the_type(kind):
    assert {name: (meaning_of(name).kind, meaning_of(name).warning) for name in SURE[kind].split()} == dict.fromkeys(
        SURE[kind].split(), (kind, "")
    )


@pytest.mark.parametrize(
    "name",
    [
        "symmetric_airfoil",
        "slipstream",
        "dipole",
        "wallace",
        "consolidated",
        "axisymmetric",
        "non_periodic",
        "anti_symmetry",
        "symmetry_wall",
        "inflow_outflow",
        "UNPROCESSED",
        "",
    ],
)
def test_a_part_of_a_word_or_two_types_give_none(name):
    assert meaning_of(name).kind is None


@given(st.text(max_size=80))
def test_any_name_has_a_meaning_or_none(name):
    assert meaning_of(name).kind in (*SURE, None)


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("inlet_wall", "wall", "fits inflow and wall; it is taken as wall"),
        ("inlet_lip", "inflow", "may name a part of the body; it is taken as inflow"),
        ("symmetric_airfoil", "farfield", "'symmetric_airfoil', is none of ours"),
    ],
)
def test_a_guess_is_never_silent(tmp_path, name, kind, words):
    (tmp_path / "a.nmf").write_text(f"1\n1 3 3 3\n'{name}' 1 5 1 3 1 3\n")
    case = write_case(tmp_path, {"a": box((0, 0, 0), (1, 1, 1), (3, 3, 3))})
    found = mpi_overset.check(mpi_overset.load(case, {"grids.1.map": "a.nmf"}))
    assert [each["type"] for each in found["boundaries"] if each["face"] == "jmin"] == [kind]
    assert any("a.nmf, line 3" in warning and words in warning for warning in found["warnings"])


SHAPES = [(2, 3, 4), (2, 5, 4)]
ENTRIES = "'one-to-one ' 1 6 1 4 1 2  2 5 1 4 1 2 false\nslip wall 2 1 1 2 1 5 0 0 0 0 0 0\nPatched 1 5 1 4 1 2\n"


@pytest.mark.parametrize("table", ["1 2 3 4\n1 2 5 4", "0 2 3 4\n1 2 5 4", "2 2 5 4\n1 2 3 4", "2 3 4\n2 5 4"])
def test_a_maps_blocks_may_be_numbered_loosely(tmp_path, table):
    (tmp_path / "a.nmf").write_text(f"2\n{table}\n{ENTRIES}")
    found = nmf.read(tmp_path / "a.nmf", SHAPES)
    assert [(each.kind, each.region.block, each.region.hi) for each in found.conditions] == [("wall", 1, (1, 4, 0))]
    assert [(face.a.block, face.b.block) for face, _ in found.interfaces] == [(0, 1)]


def test_the_sizes_must_still_be_the_grids(tmp_path):
    (tmp_path / "a.nmf").write_text(f"2\n1 2 5 4\n1 2 3 4\n{ENTRIES}")
    with pytest.raises(InputError, match="line 2: this block is 2 x 5 x 4 here and 2 x 3 x 4 in the grid"):
        nmf.read(tmp_path / "a.nmf", SHAPES)


@pytest.mark.parametrize("shape", [(1, 3, 4), (3, 4, 1)])
def test_a_map_of_one_plane_with_a_pole(tmp_path, shape):
    (tmp_path / "a.nmf").write_text("1\n1 1 3 4\nsymmetry_y 1 3 1 3 1 4\npole 1 1 1 1 1 3 1\n")
    (found,) = nmf.read(tmp_path / "a.nmf", [shape]).conditions
    assert (found.kind, shape[found.region.axis], max(found.region.hi)) == ("axis", 4, 2)
