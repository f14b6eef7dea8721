import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import ALL_FACES
from mpi_overset import InputError
from mpi_overset.commands.convert import Target, convert_case
from mpi_overset.formats import gmbe

from support import ORIENTATIONS, box, cli, label, reorient, warp, write_case

WHOLE = warp(box((0, 0, 0), (2, 1, 1), (9, 5, 7)))


def rows(path, width):
    lines = [line.split() for line in path.read_text().splitlines()]
    return [row for row in lines if len(row) == width and row[0].isdigit()]


def test_the_offsets_of_the_guide(tmp_path):
    """Section 4.2: nodes count from 2, and a record's range ends one further on."""
    case = write_case(tmp_path, {"a": WHOLE[:5], "b": WHOLE[4:]}, boundaries=[label("a", "kmin", "wall")])
    cli("convert", case, tmp_path / "relo.dat")
    assert rows(tmp_path / "relo.dat", 7) == [["1", "2", "1", "2", "7", "2", "9"], ["2", "1", "1", "2", "7", "2", "9"]]
    assert [row[0] for row in rows(tmp_path / "bco.dat", 5)] == list("616626166666")
    assert rows(tmp_path / "bco.dat", 5)[1] == ["1", "2", "6", "2", "8"]


def test_the_ejectors_partial_interfaces_survive(data, tmp_path):
    grid = {"file": str(data / "ejector/nozzle.p3dfmt")}
    boundaries = [label([1, 2], "jmin", "inflow"), label(3, "jmax", "outflow"), label(3, "jmin", "wall", k=[41, 51])]
    boundaries.append(label([1, 2, 3], ["imin", "imax", "kmin", "kmax"], "wall"))
    case = write_case(tmp_path, grids=[grid], boundaries=boundaries)
    before = mpi_overset.check(case)
    cli("convert", case, tmp_path / "relo.dat")
    metadata = gmbe.read(tmp_path / "relo.dat", [block["shape"] for block in before["blocks"]])
    sides = [
        [(r.block + 1, ALL_FACES[r.face], r.lo[2] + 1, r.hi[2] + 1) for r in (face.a, face.b)]
        for face, _ in metadata.interfaces
    ]
    expected = [[(1, "jmax", 1, 41), (3, "jmin", 1, 41)], [(2, "jmax", 1, 71), (3, "jmin", 51, 121)]]
    assert sides == expected + [pair[::-1] for pair in expected]
    again = write_case(tmp_path / "again", grids=[grid | {"map": "../bco.dat"}])
    assert mpi_overset.check(again)["interfaces"] == before["interfaces"]
    cli("convert", again, tmp_path / "again/relo.dat")
    for name in ("relo.dat", "bco.dat"):
        assert (tmp_path / "again" / name).read_text() == (tmp_path / name).read_text()


@given(turn=st.sampled_from(ORIENTATIONS), axis=st.integers(0, 2))
def test_an_orientation_is_written_truly_or_refused(tmp_path_factory, turn, axis):
    folder, middle = tmp_path_factory.mktemp("gmbe"), WHOLE.shape[axis] // 2
    first, second = WHOLE.take(range(middle + 1), axis), WHOLE.take(range(middle, WHOLE.shape[axis]), axis)
    second = reorient(second, turn)
    case = write_case(folder, {"a": first, "b": second})
    along = [m for m in range(3) if m != axis]
    if turn[0][0] != 0 or turn[1][turn[0].index(along[0])] != turn[1][turn[0].index(along[1])]:
        with pytest.raises(InputError, match="cannot express"):
            convert_case(mpi_overset.load(case), Target(str(folder / "relo.dat")))
        assert not list(folder.glob("*.dat"))
        return
    convert_case(mpi_overset.load(case), Target(str(folder / "relo.dat")))
    side = gmbe.read(folder / "relo.dat", [first.shape[:3], second.shape[:3]]).interfaces[0][0]
    assert np.array_equal(first[side.a.nodes()], side.align(second[side.b.nodes()]))


def test_files_that_the_grid_contradicts(tmp_path):
    cli("convert", write_case(tmp_path, {"a": WHOLE[:5], "b": WHOLE[4:]}), tmp_path / "relo.dat")
    case = write_case(tmp_path, grids=[{"file": "input.xyz", "map": "relo.dat"}], flow={"mach": 0.5})
    text = (tmp_path / "relo.dat").read_text()
    (tmp_path / "relo.dat").write_text(text.replace("         1         2         7", "         2         2         7"))
    assert "is not borne out" in cli("run", case, "-o", tmp_path / "out", status=2).stderr
    (tmp_path / "relo.dat").write_text(text[: len(text) // 2 + 40])
    assert "cut off" in cli("check", case, status=2).stderr
