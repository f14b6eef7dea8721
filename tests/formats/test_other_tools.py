"""CGNS, VTK and neutral map files, against outside readers and other people's files."""

import shutil
import subprocess

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import bump, choked_nozzle, write_case
from mpi_overset import InputError
from mpi_overset.cli.main import main
from mpi_overset.formats.cgns import writer
from mpi_overset.formats.grids import open_grid
from mpi_overset.formats.zones import Zone
from mpi_overset.mesh.block import Block, Region
from mpi_overset.mesh.grid import Grid, Patch

from support import ORIENTATIONS, SIDES, box, cell_flow, centres, label, reorient, ring, square, summary, warp

NAME = 'a/<b>&"é" with a name far too long for CGNS'


def convert(*arguments):
    assert main(["convert", *map(str, arguments)]) == 0


def cgnscheck(path):
    if not shutil.which("cgnscheck"):
        pytest.skip("cgnscheck is not installed")
    done = subprocess.run(["cgnscheck", path], capture_output=True, text=True, errors="replace")
    assert "checking complete" in done.stdout
    assert "ERROR" not in done.stdout + done.stderr, done.stdout


def values(data, name):
    from vtkmodules.util.numpy_support import vtk_to_numpy

    return vtk_to_numpy(data.GetArray(name))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder, blocks = tmp_path_factory.mktemp("solved"), {NAME: ring(0.5, 1.5, 41, 11), "far": square(3, 41)}
    boundaries = [label(1, "jmin", "wall", name="skin"), label("far", SIDES, "farfield")]
    settings = {"flow": {"mach": 0.3}, "solver": {"iterations": 5}, "output": {"formats": ["cgns", "vtk"]}}
    mpi_overset.run(write_case(folder, blocks, boundaries=boundaries, **settings), folder / "out", quiet=True)
    return folder / "out"


def test_vtk_reads_our_cgns(solved):
    from vtkmodules.vtkIOCGNSReader import vtkCGNSReader

    cgnscheck(solved / "solution.cgns")
    reader = vtkCGNSReader()
    reader.SetFileName(str(solved / "solution.cgns"))
    reader.UpdateInformation()
    reader.EnableAllCellArrays()
    reader.Update()
    for number, (flow, iblank) in enumerate(cell_flow(solved)):
        cells = reader.GetOutput().GetBlock(0).GetBlock(number).GetCellData()
        assert np.array_equal(values(cells, "Density"), flow[..., 0].ravel(order="F"))
        assert np.array_equal(values(cells, "iblank"), iblank.ravel(order="F"))


@pytest.mark.parametrize("command", ["run", "connect"])
def test_the_stencils_in_a_cgns_file_land_on_their_receivers(solved, tmp_path, command):
    folder = solved
    if command == "connect":
        folder = tmp_path / "out"
        mpi_overset.connect(solved / "case.yaml", folder, quiet=True)
    convert(folder, tmp_path / "a.cgns")
    cgnscheck(tmp_path / "a.cgns")
    with h5py.File(tmp_path / "a.cgns") as file:
        zones = {name: zone for name, zone in file["Base"].items() if "ZoneType" in zone}
        xyz = {
            name: np.stack([z[f"GridCoordinates/Coordinate{m}/ data"][()].T for m in "XYZ"], 3)
            for name, z in zones.items()
        }
        receivers = 0
        for name, zone in zones.items():
            overset = [join for join in zone["ZoneGridConnectivity"].values() if "CellListDonor" in join]
            for join in overset:
                index, cell, f = (
                    join[f"{key}/ data"][()] for key in ("PointList", "CellListDonor", "InterpolantsDonor")
                )
                donor, own = xyz[join[" data"][()].tobytes().decode()], xyz[name]
                landed = sum(
                    np.where(corner, f, 1 - f).prod(axis=1)[:, None] * donor[tuple((cell - 1 + corner).T)]
                    for corner in np.ndindex(2, 2, 2)
                )
                assert np.allclose(landed, (centres(own) if command == "run" else own)[tuple(index.T - 1)], atol=1e-9)
                receivers += len(index)
        holes = len(zones["far"]["ZoneGridConnectivity/Holes/PointList/ data"])
    assert [holes, receivers] == [summary(folder)["connectivity"][key] for key in ("holes", "fringe")]


def test_vtk_hides_the_holes_of_our_multiblock(solved):
    from vtkmodules.vtkCommonDataModel import vtkCompositeDataSet
    from vtkmodules.vtkIOXML import vtkXMLMultiBlockDataReader

    reader = vtkXMLMultiBlockDataReader()
    reader.SetFileName(str(solved / "solution.vtm"))
    reader.Update()
    assert reader.GetOutput().GetMetaData(0).Get(vtkCompositeDataSet.NAME()) == NAME
    far, (flow, iblank) = reader.GetOutput().GetBlock(1), cell_flow(solved)[1]
    assert [not far.IsCellVisible(n) for n in range(1600)] == (iblank == 0).ravel(order="F").tolist()
    assert np.array_equal(
        values(far.GetCellData(), "Velocity"), (flow[..., 1:4] / flow[..., :1]).reshape(-1, 3, order="F")
    )
    assert far.GetPoint(41) == pytest.approx((-3, -2.85, 0))


def test_vtk_reads_our_function_file(solved, tmp_path):
    from vtkmodules.vtkIOParallel import vtkMultiBlockPLOT3DReader

    convert(solved / "solution.h5", tmp_path / "a.f")
    convert(solved, tmp_path / "a.q")
    reader = vtkMultiBlockPLOT3DReader()
    reader.SetXYZFileName(str(solved / "grid.xyz"))
    reader.SetQFileName(str(tmp_path / "a.q"))
    reader.SetFunctionFileName(str(tmp_path / "a.f"))
    reader.AutoDetectFormatOn()
    reader.AddFunction(112)  # VTK's own Mach number, from the q file
    reader.Update()
    points = reader.GetOutput().GetBlock(0).GetPointData()
    assert np.allclose(values(points, "Function1"), values(points, "MachNumber"))


def test_a_results_folder_refuses_options_that_it_cannot_keep(solved, tmp_path, capsys):
    assert main(["convert", str(solved), str(tmp_path / "flow.q"), "--precision", "single"]) == 2
    assert "solution.q" in capsys.readouterr().err


def test_a_case_runs_alike_from_its_cgns_file(solved, tmp_path):
    case = write_case(
        tmp_path, grids=[{"file": str(solved / "solution.cgns")}], flow={"mach": 0.3}, solver={"iterations": 5}
    )
    found = mpi_overset.run(case, tmp_path, quiet=True)
    assert (found["cd"], list(found["surfaces"])) == (pytest.approx(summary(solved)["cd"], rel=1e-9), ["skin"])


def test_a_type_of_boundary_that_cgns_lacks_is_written_under_its_name(tmp_path):
    block = Block("cube", box((0, 0, 0), (1, 1, 1), (3, 4, 5)))
    region = Region.on_face(0, block.shape, 2)
    writer.write(tmp_path / "cube.cgns", Grid([block], [1], [], [Patch(region, "porous")]), [Zone(block.xyz)], {})
    (condition,) = open_grid(tmp_path / "cube.cgns").metadata().conditions
    assert (condition.region, condition.label) == (region, "UserDefined")
    with h5py.File(tmp_path / "cube.cgns") as file:
        assert "Base/porous/FamilyBC" in file


def test_a_periodic_wedge_survives_cgns(tmp_path):
    case = choked_nozzle(tmp_path, (12, 6))
    convert(case, tmp_path / "a.cgns")
    cgnscheck(tmp_path / "a.cgns")
    kinds = [
        [(b["face"], b["type"]) for b in mpi_overset.check(path)["boundaries"]] for path in (case, tmp_path / "a.cgns")
    ]
    assert kinds[0] == kinds[1]


@given(turns=st.tuples(*[st.sampled_from(ORIENTATIONS)] * 2))
def test_interfaces_of_any_orientation_survive_cgns(tmp_path, turns):
    xyz = warp(box((0, 0, 0), (1, 1, 1), (7, 4, 5)))
    case = write_case(tmp_path, {"a": reorient(xyz[:4], turns[0]), "b": reorient(xyz[3:, 1:], turns[1])})
    convert(case, tmp_path / "a.cgns")
    assert len(open_grid(tmp_path / "a.cgns").metadata().interfaces) == 2
    assert not mpi_overset.check(tmp_path / "a.cgns")["warnings"]


@pytest.mark.parametrize(("name", "count"), [("sqnz_s.hdf.cgns", 20), ("5blocks.cgns", 11), ("717_wl_L2.cgns", None)])
def test_our_matching_finds_the_interfaces_that_a_file_lists(data, name, count):
    if "hdf" not in name and not shutil.which("cgnsconvert"):
        pytest.skip("cgnsconvert is not installed")
    file, found = open_grid(data / "cgns" / name), mpi_overset.check(data / "cgns" / name)

    def ranges(region):
        return file.names[region.block], *((lo + 1, hi + 1) for lo, hi in zip(region.lo, region.hi, strict=True))

    listed = {frozenset(map(ranges, (face.a, face.b))) for face, _ in file.metadata().interfaces}
    ours = [
        frozenset((f[side]["block"], *(tuple(f[side][m]) for m in "ijk")) for side in "ab") for f in found["interfaces"]
    ]
    assert set(ours) == listed
    assert len(ours) == (count or len(listed))
    assert not found["warnings"]
    assert name == "5blocks.cgns" or not any(boundary["assumed"] for boundary in found["boundaries"])


def test_adf_without_its_converter_says_so(data, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="cgnsconvert -h"):
        mpi_overset.check(data / "cgns/5blocks.cgns")


def rewrite(node, value):
    del node[" data"]
    node[" data"] = np.frombuffer(value.encode(), np.int8) if isinstance(value, str) else np.array(value, np.int32)


def test_a_condition_that_we_do_not_know_must_be_given_by_the_case(tmp_path):
    convert(bump(tmp_path, (6, 3, 3)), tmp_path / "a.cgns")
    with h5py.File(tmp_path / "a.cgns", "r+") as file:
        rewrite(file["Base/bump/ZoneBC/wall3"], "BCGeneral")
    given = {"grids": [{"file": "a.cgns"}], "flow": {"mach": 0.5}, "solver": {"iterations": 1}}
    with pytest.raises(InputError, match=r"'BCGeneral', is none of ours\. List block 'bump' jmin"):
        mpi_overset.run(write_case(tmp_path, **given), tmp_path)
    case = write_case(tmp_path, boundaries=[label("bump", ["jmin", "kmin"], "symmetry")], **given)
    assert [b["type"] for b in mpi_overset.check(case)["boundaries"]][2:] == ["symmetry", "wall", "symmetry", "wall"]


@pytest.mark.parametrize("location", ["Vertex", "JFaceCenter", "FaceCenter"])
def test_a_condition_may_be_a_list_of_nodes_or_of_faces(tmp_path, location):
    convert(bump(tmp_path, (6, 3, 3)), tmp_path / "a.cgns")
    with h5py.File(tmp_path / "a.cgns", "r+") as file:
        node, extra = file["Base/bump/ZoneBC/wall4"], location == "Vertex"
        node.copy("FamilyName", "GridLocation")
        node["GridLocation"].attrs["label"], node["PointRange"].attrs["label"] = (
            np.bytes_("GridLocation_t"),
            np.bytes_("IndexArray_t"),
        )
        rewrite(node["GridLocation"], location)
        rewrite(node["PointRange"], [(i, 4, k) for i in range(2, 5 + extra) for k in range(1, 4 + extra)])
    metadata = [
        b for b in mpi_overset.check(tmp_path / "a.cgns")["boundaries"] if b["face"] == "jmax" and not b["assumed"]
    ]
    assert [(b["i"], b["k"], b["type"]) for b in metadata] == [([2, 5], [1, 4], "wall")]


def test_a_cgns_file_that_claims_more_than_it_holds_is_refused(tmp_path):
    convert(bump(tmp_path, (6, 3, 3)), tmp_path / "a.cgns")
    with h5py.File(tmp_path / "a.cgns", "r+") as file:
        rewrite(file["Base/bump"], [[9000] * 3, [8999] * 3, [0] * 3])
        del file["Base/bump/GridCoordinates/CoordinateX/ data"]
        file["Base/bump/GridCoordinates/CoordinateX"].create_dataset(" data", (9000,) * 3, float, chunks=(9, 9, 9))
    with pytest.raises(InputError, match="does not hold them"):
        mpi_overset.check(tmp_path / "a.cgns")


@pytest.mark.parametrize(("grid", "wall", "span"), [("p3dfmt", "kmin", "j"), ("p2dfmt", "jmin", "i")])
def test_nasas_map_labels_its_airfoil(data, tmp_path, grid, wall, span):
    assert main(["init", str(data / f"tmr/n0012_113-33.{grid}"), "-o", str(tmp_path / "case.yaml")]) == 0
    found = mpi_overset.check(tmp_path / "case.yaml")
    assert [(b["face"], b[span]) for b in found["boundaries"] if b["type"] == "wall"] == [(wall, [25, 89])]
    assert [b["assumed"] for b in found["boundaries"] if b["type"] == "farfield"] == [False] * 3
    assert not found["warnings"]


MAP = """2
1 4 4 5
2 5 4 4
'viscous_solid' 1 1 1 4 1 4
'ONE_TO_ONE' 1 4 1 4 1 5  2 5 {} {}
"""


@pytest.mark.parametrize(
    ("ranges", "swap", "words"),
    [
        ("1 4 1 5", "false", ""),
        ("4 1 1 5", "false", "not borne out"),
        ("1 4 1 5", "true", "pairs 4 nodes"),
        ("1 4 1 6", "F", "outside block 2"),
    ],
)
def test_a_maps_interfaces_are_checked_against_the_nodes(tmp_path, ranges, swap, words):
    xyz = warp(box((0, 0, 0), (1, 1, 1), (7, 4, 5)))
    (tmp_path / "a.nmf").write_text(MAP.format(ranges, swap))
    case = write_case(
        tmp_path, {"a": xyz[:4], "b": xyz[3:].transpose(2, 0, 1, 3)}, flow={"mach": 0.3}, solver={"iterations": 0}
    )
    case = mpi_overset.load(case, {"grids.1.map": "a.nmf"})
    if not words:
        assert list(mpi_overset.run(case, tmp_path, quiet=True)["surfaces"]) == ["wall"]
        return
    with pytest.raises(InputError, match=f"a.nmf, line 5: .*{words}"):
        mpi_overset.run(case, tmp_path, quiet=True)
