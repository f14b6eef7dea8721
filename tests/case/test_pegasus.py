"""Whole PEGASUS project folders, and each setting's effect on a cylinder in a box."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.io import FortranFile

import mpi_overset
from mpi_overset.case import overflow
from mpi_overset.cli.main import main
from mpi_overset.formats import plot3d, xintout
from mpi_overset.formats.lowlevel import namelist
from mpi_overset.mesh.block import Block

from support import assert_valid_connectivity, official_check, read_connectivity, ring, square, summary


def three_planes(xyz):
    """In the x-z plane, at y = -1, 0 and 1."""
    return np.concatenate([xyz[..., [0, 2, 1]] + [0, y, 0] for y in (-1, 0, 1)], axis=2)


def bcinp(name, *rows):
    keys = ("IBTYP", "IBDIR", "JBCS", "JBCE", "KBCS", "KBCE", "LBCS", "LBCE")
    lists = "".join(
        f"  {key} = {', '.join(map(str, column))},\n" for key, column in zip(keys, zip(*rows, strict=True), strict=True)
    )
    return f" $BCINP ISPARTOF = '{name}',\n{lists} $END\n"


FLAT, WALL, SEAM = (21, 3, 1, -1, 1, -1, 1, 1), (5, 2, 1, -1, 1, 1, 1, -1), (10, 1, 1, 1, 1, -1, 1, -1)
FAR = [
    (47, 1, 1, 1, 1, -1, 2, -2),
    (47, -1, -1, -1, 1, -1, 2, -2),
    (47, 2, 2, -2, 1, 1, 2, -2),
    (47, -2, 2, -2, -1, -1, 2, -2),
]
BODY, BOX = ring(0.53, 1.7, 81, 25), square(3, 61)


def project(folder, settings="", body="", far="", more="", grids=None, wall=WALL):
    for name, xyz in ({"body": BODY, "far": BOX} | (grids or {})).items():
        block = xyz if isinstance(xyz, Block) else Block(name, three_planes(xyz))
        plot3d.write_single_grid(folder / f"X_DIR/{name}.x", block)
    meshes = f" $GLOBAL {settings} $END\n $MESH NAME = 'body', {body} $END\n $MESH NAME = 'far', {far} $END\n"
    conditions = bcinp("body", wall, SEAM, FLAT) + bcinp("far", FLAT, *FAR)
    (folder / "peg.in").write_text(meshes + conditions + more)
    return folder / "peg.in"


def planes(folder, *arguments, **options):
    """The middle plane of each mesh's plot IBLANK."""
    mpi_overset.connect(project(folder, *arguments, **options), folder / "out")
    return [mesh.plot[:, :, 1] for mesh in read_connectivity(folder / "out")]


X, Z = BOX[:, :, 0, 0], BOX[:, :, 0, 1]
HOLE = np.hypot(X, Z) < 0.53
NO_LEVEL2 = "LEVEL2 = .F., "


@pytest.mark.slow
def test_the_naca4412_as_a_project(tmp_path, data):
    names = "grids.1.names=[wing, near, far]"
    assert main(["convert", str(data / "naca4412/4412_xmera.fmt"), str(tmp_path / "X_DIR"), "--set", names]) == 0
    flat = (21, 1, 1, 1, 1, -1, 1, -1)
    far = [
        (47, 2, 1, -1, 1, 1, 1, -1),
        (47, -2, 1, -1, -1, -1, 1, -1),
        (47, 3, 1, -1, 1, -1, 1, 1),
        (47, -3, 1, -1, 1, -1, -1, -1),
    ]
    (tmp_path / "peg.in").write_text(
        " $GLOBAL FRINGE = 2, $END\n"
        + "".join(f" $MESH NAME = '{name}' $END\n" for name in ("wing", "near", "far"))
        + bcinp("wing", (5, 3, 1, -1, 25, -25, 1, 1), (51, 3, 1, -1, 1, 24, 1, 1), flat)
        + bcinp("near", flat)
        + bcinp("far", flat, *far)
    )
    assert main(["connect", str(tmp_path / "peg.in"), "-o", str(tmp_path / "out")]) == 0
    assert official_check(tmp_path / "out", data)["holes"] > 300
    assert main(["convert", str(tmp_path / "peg.in"), str(tmp_path / "same.yaml")]) == 0
    mpi_overset.connect(tmp_path / "same.yaml", tmp_path / "yaml")
    assert (tmp_path / "yaml/XINTOUT").read_bytes() == (tmp_path / "out/XINTOUT").read_bytes()


def test_level_2_gives_each_place_to_the_finest_grid_with_valid_donors(tmp_path):
    patch = " $MESH NAME = 'patch' $END\n" + bcinp("patch", FLAT)
    body, far, fine = planes(tmp_path, "QTOL = 0", more=patch, grids={"patch": square(0.9, 121) + [0.9, 0, 0]})
    meshes = read_connectivity(tmp_path / "out")
    assert_valid_connectivity(meshes)
    assert (body[:, :4] == 1).all() and (body[2:8, 5:15] == -3).all()
    assert (far[(np.abs(X - 1.2) < 0.3) & (np.abs(Z) < 0.6)] == -3).all()
    assert (far[(np.abs(np.hypot(X, Z) - 1.1) < 0.3) & (X < -0.2)] == -1).all()
    assert (fine[70:115, 5:115] == 1).all()
    # Quality 1 throughout: every chain of interpolation ends, after one step, at computed points.
    assert np.concatenate([mesh.interpolate(1.0 * (mesh.plot == 1)) for mesh in meshes]).min() > 1 - 1e-9


@pytest.mark.parametrize("more", [" $LEVEL2 EXCLUDE = 'far' $END", " $LEVEL2 INCLUDE = 'body' $END"])
def test_level_2_lists(tmp_path, more):
    assert (planes(tmp_path, more=more)[1] == planes(tmp_path, NO_LEVEL2)[1]).all()


def test_separate_fringes_and_mesh_overrides(tmp_path, capsys):
    body, far = planes(tmp_path, NO_LEVEL2 + "HFRINGE = 3, OFRINGE = 1")
    assert (body < 0).sum(axis=1).tolist() == [1] * 81
    assert ((far < 0) == (ndimage.binary_dilation(HOLE, iterations=3) & ~HOLE)).all()
    assert "line 1: the meaning of HFRINGE is unconfirmed" in capsys.readouterr().out
    body, far = planes(tmp_path, NO_LEVEL2 + "FRINGE = 2", far="FRINGE = 1")
    assert (body < 0).sum() == 2 * 81 and ((far < 0) == (ndimage.binary_dilation(HOLE) & ~HOLE)).all()


def test_offset_then_unblanking(tmp_path):
    grown = ndimage.binary_dilation(HOLE, np.ones((3, 3)), iterations=2)
    assert ((planes(tmp_path, "OFFSET = 2")[1] == 0) == grown).all()
    region = " $REGION NAME = 'r', ISPARTOF = 'far', TYPE = 'UNBL' $END\n $VOLUME ISPARTOF = 'r', JRANGE = 37, -1 $END"
    assert ((planes(tmp_path, "OFFSET = 2", more=region)[1] == 0) == (grown & (X < 0.55))).all()


@pytest.mark.parametrize("more", [" $OUTER EXCLUDE = 'body' $END", " $OUTER INCLUDE = 'far' $END"])
def test_outer_lists(tmp_path, more):
    assert (planes(tmp_path, NO_LEVEL2, more=more)[0] == 1).all()


def test_a_manual_outer_boundary(tmp_path):
    more = " $BOUNDARY NAME = 'o', ISPARTOF = 'body' $END\n $SURFACE ISPARTOF = 'o', KRANGE = -3, -1 $END"
    assert (planes(tmp_path, NO_LEVEL2 + "OUTER = .F.", more=more)[0] < 0).sum(axis=1).tolist() == [3] * 81


def test_manual_surfaces_and_boxes(tmp_path):
    cutter = " $BOUNDARY NAME = 'h', ISPARTOF = 'body', MHOLEIN = 'far' $END\n"
    surface = " $SURFACE ISPARTOF = 'h', JRANGE = 1, {}, KRANGE = 9, 9, LRANGE = 1, -1, NVOUT = '+K' $END\n"
    assert ((planes(tmp_path, "HCUT = .F.", more=cutter + surface.format(-1))[1] == 0) == (np.hypot(X, Z) < 0.92)).all()
    half = (np.hypot(X, Z) < 0.92) & (Z > -0.01)
    assert ((planes(tmp_path, more=cutter + surface.format(41))[1] == 0) == (half | HOLE)).all()
    box = " $BOX ISPARTOF = 'h', XRANGE = -0.75, 0.85, YRANGE = -2, 2, ZRANGE = -0.65, 0.65 $END"
    assert ((planes(tmp_path, more=cutter + box)[1] == 0) == ((np.abs(X - 0.05) < 0.8) & (np.abs(Z) < 0.65))).all()


def test_holes_from_a_file(tmp_path):
    blank = (np.abs(X) < 0.75) & (np.abs(Z) < 0.85)
    far = Block("far", three_planes(BOX), np.repeat(1 - blank[..., None], 3, axis=2))
    assert ((planes(tmp_path, "HCUT = .FALSE.", grids={"far": far})[1] == 0) == blank).all()
    assert ((planes(tmp_path, grids={"far": far})[1] == 0) == HOLE).all()


def test_cutter_groups_cut_only_whom_they_name(tmp_path):
    patch = (
        " $MESH NAME = 'patch' $END\n"
        + bcinp("patch", FLAT)
        + " $HCUT NAME = 'c', MEMBER = 'body', INCLUDE = 'far' $END"
    )
    _, far, spared = planes(tmp_path, more=patch, grids={"patch": square(1, 15)})
    assert ((far == 0) == HOLE).all() and spared.all()


def test_type_minus_1_cuts_and_stays_an_outer_boundary(tmp_path):
    inner = " $MESH NAME = 'inner' $END\n" + bcinp("inner", FLAT) + " $HCUT MEMBER = 'body', INCLUDE = 'far' $END"
    body, far, _ = planes(tmp_path, NO_LEVEL2, more=inner, grids={"inner": square(1.2, 61)}, wall=(-1, *WALL[1:]))
    assert ((far == 0) == HOLE).all() and (body[:, :2] == -3).all()


def test_a_donor_range(tmp_path):
    planes(tmp_path, body="KINCLUDE = 1, 14")
    assert read_connectivity(tmp_path / "out")[0].cells[:, 1].max() == 12


@pytest.mark.parametrize("key", ["LINCLUDE = 2, -1", "LINCLUDE = 2, 2", "LINCLUDE = 1, 2", "KINCLUDE = 2, -1"])
def test_a_donor_range_that_leaves_out_a_boundary_plane_orphans_nothing(tmp_path, key):
    whole = planes(tmp_path, NO_LEVEL2)
    for ours, theirs in zip(planes(tmp_path, NO_LEVEL2, body=key, far=key), whole, strict=True):
        assert (ours == theirs).all()
    case = mpi_overset.load(tmp_path / "peg.in", {"flow.mach": 0.3, "solver.iterations": 1})
    assert mpi_overset.run(case, tmp_path / "flow")["connectivity"]["orphans"] == 0


def test_a_donor_range_across_the_span_of_a_case_is_the_whole_span(tmp_path):
    case = mpi_overset.load(project(tmp_path), {"overset.meshes": [{"block": ["body", "far"], "donor_k": [2, 3]}]})
    assert mpi_overset.connect(case, tmp_path / "out")["connectivity"]["orphans"] == 0


def test_second_fringe_orphans_are_repaired_on_request(tmp_path):
    short = {"body": ring(0.53, 0.9, 81, 13)}
    with pytest.raises(mpi_overset.OrphanError):
        planes(tmp_path, body="KINCLUDE = 1, 5", grids=short)
    lost = summary(tmp_path / "out")["connectivity"]["orphans"]
    planes(tmp_path, "ORPHFIX = .T.", body="KINCLUDE = 1, 5", grids=short)
    assert summary(tmp_path / "out")["connectivity"]["repaired"] == lost
    assert_valid_connectivity(read_connectivity(tmp_path / "out"), fringe=1)


def test_thru_stops_after_the_holes(tmp_path):
    mpi_overset.connect(project(tmp_path, "THRU = 'comp_hole'"), tmp_path / "out")
    assert not (tmp_path / "out/XINTOUT").exists()
    assert (plot3d.read_grid(tmp_path / "out/grid.xyz").blocks[1].iblank[..., 0] == ~HOLE).all()


def test_plot_files_and_diagnostics(tmp_path):
    case = mpi_overset.load(project(tmp_path), {"overset.plot_fringe": 1, "overset.diagnostics": True})
    mpi_overset.connect(case, tmp_path / "out")
    far = read_connectivity(tmp_path / "out")[1]
    field = far.iblank[..., 1] == 1
    assert ((far.plot[..., 1] != 0) == ndimage.binary_dilation(field)).all()
    with FortranFile(tmp_path / "out/diagnostics.f") as file:
        assert file.read_ints().tolist() + file.read_ints().tolist() == [2, 81, 25, 3, 6, 61, 61, 3, 6]
        file.read_reals()
        quality, difference, level, *shift = file.read_reals().reshape(6, 3, 61, 61).transpose(0, 3, 2, 1)[..., 1]
    assert np.allclose(quality, ~HOLE) and ((difference > 0) == (~HOLE & ~field)).all()
    assert ((level == 1) == (far.plot[..., 1] < 0)).all() and np.abs(shift).max() < 1e-9


def test_the_cutting_surfaces_are_written(tmp_path):
    assert main(["grid", str(project(tmp_path)), "--walls", "-o", str(tmp_path / "hcutter.g")]) == 0
    (wall,) = plot3d.read_grid(tmp_path / "hcutter.g").blocks
    assert np.array_equal(wall.xyz[:, :, 0], three_planes(BODY)[:, 0])


def test_single_precision_big_endian_and_the_xintout_check(tmp_path, capsys):
    deck, out = str(project(tmp_path)), tmp_path / "out"
    assert main(["connect", deck, "-o", str(tmp_path / "plain")]) == 0
    assert (
        main(["connect", deck, "-o", str(out), "--set", "overset.precision=single", "--set", "overset.byte_order=big"])
        == 0
    )
    with FortranFile(out / "XINTOUT", header_dtype=">u4") as file:
        given = file.read_ints(">i4")[1]
        assert len(file.read_record("u1")) == 24 * given
    options = ["--precision", "single", "--byte-order", "big"]
    assert main(["convert", str(tmp_path / "plain/XINTOUT"), str(tmp_path / "XINTOUT.sp"), *options]) == 0
    assert (tmp_path / "XINTOUT.sp").read_bytes() == (out / "XINTOUT").read_bytes()
    assert main(["check", str(out / "grid.xyz"), "--xintout", str(out / "XINTOUT")]) == 0
    assert main(["check", deck, "--xintout", str(out / "XINTOUT"), "--set", "grids.1.translate=[0.1, 0, 0]"]) == 2
    assert "a stencil misses its receiver, first in block 'body' at (1, 24, 1)" in capsys.readouterr().err


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    mpi_overset.connect(project(folder), folder)
    return folder


@given(changes=st.lists(st.tuples(st.integers(0, 200), st.integers(0, 255)), max_size=3), cut=st.integers(0, 200))
def test_a_damaged_xintout_gives_records_or_an_input_error(sample, changes, cut):
    raw = bytearray((sample / "XINTOUT").read_bytes())
    for at, byte in changes:
        raw[at] = byte
    (sample / "damaged").write_bytes(raw[: len(raw) - cut // 100 * cut])
    try:
        assert len(xintout.read(sample / "damaged", [(81, 25, 3), (61, 61, 3)])) == 2
    except mpi_overset.InputError as error:
        assert "damaged" in str(error)


@given(at=st.integers(0, 480), cut=st.integers(0, 4), text=st.text("$&/,='\"*()!-.0129TF\n ", max_size=4))
def test_any_edit_of_a_deck_gives_a_case_or_an_input_error(sample, at, cut, text):
    deck = (sample / "peg.in").read_text()
    (sample / "edited.in").write_text(deck[:at] + text + deck[at + cut :])
    try:
        assert mpi_overset.load(sample / "edited.in").grids
    except mpi_overset.InputError as error:
        assert str(sample) in str(error)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("'body',  $END", "'body',", r"line 2: \$MESH has no terminator before \$MESH at line 3"),
        ("$GLOBAL", "$GLOBAL\n PRINGE = 2", "line 2: .* no key PRINGE; did you mean 'FRINGE'"),
        ("KBCE = 1, -1, -1,", "KBCE = 1, -1,", "line 10: KBCE has 2 values and IBTYP has 3"),
        ("$MESH NAME = 'far',  $END", "SMESH NAME = 'far',\n $END", r"line 4: this \$END closes no group"),
        ("ISPARTOF = 'far'", "ISPARTOF = 'Far'", "line 14: .*did you mean 'far'"),
        ("IBDIR = 2,", "IBDIR = -2,", "line 5: condition 1 .* IBDIR is positive on a min face"),
        ("JBCE = -1,", "JBCE = 99,", r"line 5: condition 1 .* is outside block 'body'"),
        ("$GLOBAL", "$GLOBAL FRINGE = 1, FRINGE = 2", "line 1: FRINGE is given twice"),
        ("$GLOBAL", "$GLOBAL QTOL = 7", "line 1: overset.quality_tolerance: must be at most 1"),
        ("NAME = 'far',", "NAME = 'far', ALPHA = 5", "line 3: .* rotation ALPHA are unconfirmed"),
        ("IBTYP = 5,", "IBTYP = 999999999*5,", "line 5: .* limit"),
    ],
)
def test_a_bad_deck_is_refused_with_its_line(sample, old, new, complaint):
    (sample / "bad.in").write_text((sample / "peg.in").read_text().replace(old, new, 1))
    with pytest.raises(mpi_overset.InputError, match=rf"bad.in, {complaint}"):
        mpi_overset.load(sample / "bad.in")


def test_namelists_as_people_write_them():
    text = (
        "A title\n&one a=1 2,,4 B(3)=.T. ! c = 9 /\n s='it''s /$' n=2*7 /  &two &end\nwords\n $Three $LINK = \"x\" $\n"
    )
    found = [
        (group.name, {key: item.values for key, item in group.items.items()}) for group in namelist.parse(text, "")
    ]
    one = {"A": ["1", "2", None, "4"], "B": [None, None, ".T."], "S": ["it's /$"], "N": ["7", "7"]}
    assert found == [("ONE", one), ("TWO", {}), ("THREE", {"LINK": ["x"]})]


def test_the_large_overflow_input_parses_whole(data):
    path = data / "namelists/overflow_large.inp"
    openings = [word for word in path.read_text().split() if word[0] in "$&" and word != "$END"]
    assert [f"${group.name}" for group in namelist.read(path)] == openings
    found = overflow.read(path)
    assert (len(found.grids), found.grids[0].name, found.flow["mach"]) == (83, "CS_A", 0.95)
    assert sum(len(grid.bcinp.items["IBTYP"].values) for grid in found.grids if grid.bcinp.items) == 170


def test_a_version_4_deck_is_read_with_a_note_for_each_obsolete_key(tmp_path, data):
    shutil.copy(data / "naca4412/peg41.inp", tmp_path / "peg.in")
    case = mpi_overset.load(tmp_path / "peg.in")
    assert [len(cutter.surfaces) for cutter in case.overset.cutters] == [4, 3] and len(case.overset.volumes) == 7
    assert sum("version 4" in note for note in case.notes) == 5
