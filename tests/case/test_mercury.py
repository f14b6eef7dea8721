"""The decks are written here, with the values and sizes of the two-block nozzle in MERCURY's manual."""

import numpy as np
import pytest
from scipy.io import FortranFile

import mpi_overset
from mpi_overset import InputError

from support import cli, summary, table

VAX = """$ assign CONN.DAT conn
$ assign PLOT.DAT plot
$ assign DISK$1:[USER]NOZZLE.GRD -
   for004
$ run MERC
'scratch:[user]restart.dat'
NOZZLE IN 2 BLOCKS Mi=0.158 Mo=0.5
"""
CRAY = """JOB,JN=NOZ,MFL,T=500.
RUN,COMPILE,NOZ,1,'CONN.DAT','PLOT.DAT',^
NOZZLE,,,REST,,,,.
/EOF
NOZZLE IN 2 BLOCKS
"""
VALUES = """ START
 0
{device} FORMAT
 0
 STAGES
 3
 ITERATIONS, FOR EACH PLOT, FOR EACH STEP
 10 -1 -1
 CFL, IN TIME (0=NO, 1=YES)?
 4. 0
 VIS2 VIS4 SMOOTHING DAMPING
 -1. -1. -1. -1.
 TRANSONIC
 0
 FREE STREAM
 .158 0.0 0.0
 SINK
 0.5 -1. -1.
 SOURCE
 .158 -1. -1.
 REFERENCE MACH
 -1.
 GAMMA, NPR
 -1. -1.
 AXES
 1
 AREA
 78.5398
 POINT
 0.0 0.0 0.0
 LENGTHS
 5.000 5.000 5.000
 BLOCK INFORMATION
******
 2
 30 30 28
 31 30 28
"""
PLOT = {"ITYPE(1)": 1, "IBPLOT(1)": 1, "IPPLOT(1)": 2, "INPLOT(1)": 15, "ICP(1)": -1, "IDIR(1)": 1, "NSKIP(1)": 4}
JOIN = {"INTER(1,1)": 1, "INTER(1,2)": 2, "IPLANE(1,1)": 2, "IPLANE(1,2)": 1, "INDEX(1,1)": 2, "INDEX(1,2)": 2}
JOIN |= {f"IPNT(1,{side},{n})": end for side in (1, 2) for n, end in enumerate((1, 30, 1, 28), 1)}


def blocks():
    """A quarter of a nozzle whose areas suit Mach 0.158 and 0.5. k runs from the wall to the axis."""
    x = np.linspace(0, 30, 60)[:, None, None]
    radius = (4 + np.cos(np.pi * np.clip((x - 6) / 16, 0, 1))) * np.linspace(1, 0, 28)
    angle = np.linspace(0, np.pi / 2, 30)[:, None]
    xyz = np.stack(np.broadcast_arrays(x, radius * np.cos(angle), radius * np.sin(angle)), axis=3)
    return xyz[:30], xyz[29:]


def conditions():
    given = {}
    for block, length, end in ((1, 30, (3, 1)), (2, 31, (2, 2))):
        given |= {f"NFIL ({block})": 0, f"NUMBC({block})": 5}
        faces = [(*end, 30, 28), (5, 3, length, 28), (5, 4, length, 28), (4, 5, length, 30), (6, 6, length, 30)]
        for n, (kind, side, first, second) in enumerate(faces, 1):
            given |= {f"MBC( {block}, {n})": kind, f"ISIDBC( {block}, {n})": side}
            given |= {f"IBC({block},{n},{m})": value for m, value in enumerate((1, first, 1, second), 1)}
    return given


def deck(folder, machine=VAX, grid="<f4", changes=None):
    for name, values in (("CONN.DAT", conditions() | JOIN | (changes or {})), ("PLOT.DAT", PLOT)):
        lines = (f"      {key} = {value}\n" for key, value in values.items() if value is not None)
        (folder / name).write_text("C\nC     A COMMENT, WITH X = 1\n" + "C\n".join(lines))
    rows = [[len(blocks())], *(row for xyz in blocks() for row in (xyz.shape[:3], *xyz.swapaxes(0, 2).reshape(-1, 3)))]
    if grid == "text":
        (folder / "nozzle.grd").write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    else:
        records = [np.array(row, grid if isinstance(row, np.ndarray) else grid[0] + "i4").tobytes() for row in rows]
        markers = [len(record).to_bytes(4, "big" if grid[0] == ">" else "little") for record in records]
        (folder / "nozzle.grd").write_bytes(b"".join(m + r + m for m, r in zip(markers, records, strict=True)))
    (folder / "nozzle.job").write_text(machine + VALUES.format(device=" DEVICE\n 1\n" if machine == CRAY else ""))
    return folder / "nozzle.job"


def test_the_nozzle_converts_and_converges(tmp_path):
    cli("convert", deck(tmp_path), tmp_path / "case.yaml")
    cli("run", tmp_path / "case.yaml", "-o", tmp_path / "out", "--set", "solver.orders=6")
    found = summary(tmp_path / "out")
    assert found["converged"]
    # One-dimensional theory: Mach 0.5 at radius 3 needs Mach 0.158 at radius 5, to 1.2 %.
    assert found["mass_in"] == pytest.approx(0.158 * np.pi * 25 / 4, rel=0.02)
    assert len(table(tmp_path / "out/lines.csv")["cp"]) == 29 * 7


@pytest.mark.parametrize(("machine", "grid"), [(CRAY, ">f8"), (VAX, "text")])
def test_every_form_gives_the_same_case(tmp_path, machine, grid):
    expected = mpi_overset.load(deck(tmp_path))
    case = mpi_overset.load(deck(tmp_path, machine, grid))
    assert case == expected
    assert (case.flow.mach, case.flow.up, case.reference.area) == (0.158, "z", 78.5398)
    cli("grid", tmp_path / "nozzle.job", "-o", tmp_path / "grid.xyz")
    with FortranFile(tmp_path / "grid.xyz") as file:
        file.read_ints(), file.read_ints()
        assert np.array_equal(file.read_record("u1")[: blocks()[0].nbytes].view(float), blocks()[0].T.ravel())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"IPNT(1,2,1)": 30, "IPNT(1,2,2)": 1}, r"CONN.DAT, line \d+: this interface is not borne out"),
        ({"IPNT(1,2,2)": 29}, "pairs 30 nodes along j of block 1 with 29"),
        ({"IBC(2,4,2)": 30}, "block2' kmin i 30..31 has no condition"),
        ({"IBC(2,4,2)": 32}, "outside block 2"),
        ({"MBC( 1, 4)": 6}, "is no polar singularity"),
        ({"MBC( 1, 4)": 9}, r"MBC\(1, 4\) must be from 1 to 6"),
        ({"IBC(1,1,4)": None}, r"IBC\(1, 1, 4\) is not set"),
        ({"NUMBC(1)": 4}, "more conditions are set"),
        ({"ISIDEBC(1,1)": 1}, "'ISIDBC'"),
    ],
)
def test_connectivity_is_checked_against_the_geometry(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        mpi_overset.load(deck(tmp_path, changes=changes))


def test_an_intersection_left_out_is_found(tmp_path):
    done = cli("convert", deck(tmp_path, changes=dict.fromkeys(JOIN)), tmp_path / "case.yaml")
    assert "does not state all of where block 'block1' imax meets" in done.stdout + done.stderr


def test_files_under_other_names(tmp_path):
    job = deck(tmp_path)
    (tmp_path / "nozzle.grd").rename(tmp_path / "points")
    assert "--grid FILE" in cli("convert", job, tmp_path / "case.yaml", status=2).stderr
    cli("convert", job, tmp_path / "case.yaml", "--grid", tmp_path / "points")
    (tmp_path / "points").write_bytes((tmp_path / "points").read_bytes()[:-20])
    assert "cut off" in cli("check", tmp_path / "case.yaml", status=2).stderr
