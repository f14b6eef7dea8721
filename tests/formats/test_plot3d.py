import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpi_overset import InputError
from mpi_overset.formats import plot3d
from mpi_overset.formats.lowlevel import fortran
from mpi_overset.mesh.block import Block

from support import box, or_skip, warp


def sample(shapes):
    return [warp(box((n, 0, 0), (n + 1, 2, 3), shape)) for n, shape in enumerate(shapes)]


def records_of(grids, dims, counted, iblank, layout, order, real):
    records = [[np.array([len(grids)], order + "i4")]] if counted else []
    records.append([np.array([grid.shape[:dims] for grid in grids], order + "i4").ravel()])
    for grid in grids:
        fields = [grid[..., m].astype(order + real) for m in range(dims)]
        if iblank:
            fields.append((np.arange(grid[..., 0].size) % 3 - 1).reshape(grid.shape[:3]).astype(order + "i4"))
        if layout == "planes":
            records += [[field[:, :, k] for field in fields] for k in range(grid.shape[2])]
        else:
            records += [fields] if layout == "whole" else [[field] for field in fields]
    return [b"".join(field.tobytes("F") for field in record) for record in records]


@pytest.mark.parametrize("framing", ["stream", "i", "q"])
@given(
    shapes=st.lists(st.tuples(*[st.integers(3, 6)] * 3), min_size=1, max_size=3),
    dims=st.sampled_from([2, 3]),
    counted=st.booleans(),
    iblank=st.booleans(),
    layout=st.sampled_from(["whole", "separate", "planes"]),
    order=st.sampled_from("<>"),
    real=st.sampled_from(["f4", "f8"]),
)
def test_every_binary_flavour_is_detected(tmp_path, framing, shapes, dims, counted, iblank, layout, order, real):
    grids = sample([(*shape[:dims], 1)[:3] for shape in (shapes if counted else shapes[:1])])
    records = records_of(grids, dims, counted, iblank, "whole" if framing == "stream" else layout, order, real)
    if framing != "stream":
        marks = [struct.pack(order + framing, len(record)) for record in records]
        records = [mark + record + mark for mark, record in zip(marks, records, strict=True)]
    (tmp_path / "grid").write_bytes(b"".join(records))
    blocks = plot3d.read_grid(tmp_path / "grid").blocks
    assert len(blocks) == len(grids)
    for block, grid in zip(blocks, grids, strict=True):
        assert np.array_equal(block.xyz[..., :dims], grid[..., :dims].astype(real))
        assert (block.iblank is not None) == iblank
        assert not iblank or block.iblank.ravel().tolist() == [n % 3 - 1 for n in range(block.iblank.size)]


def test_three_equal_records_fit_two_flavours_and_the_reader_says_so(tmp_path):
    (grid,) = sample([(5, 4, 3)])
    records = records_of([grid], 3, True, False, "planes", "<", "f8")
    (tmp_path / "g").write_bytes(b"".join(struct.pack("<i", len(r)) + r + struct.pack("<i", len(r)) for r in records))
    file = plot3d.read_grid(tmp_path / "g")
    assert np.array_equal(file.blocks[0].xyz, grid)
    assert "two flavours" in file.note


def test_records_split_into_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(fortran, "PART_LIMIT", 500)
    (grid,) = sample([(4, 4, 3)])
    plot3d.write_grid(tmp_path / "g", [Block("a", grid)])
    raw = (tmp_path / "g").read_bytes()
    # gfortran: a negative leading marker means more follows, a negative trailing one that some came before.
    marks = [struct.unpack_from("<i", raw, at)[0] for at in (32, 536, 540, 1044, 1048, len(raw) - 4)]
    assert marks == [-500, 500, -500, -500, 344, -344]
    assert np.array_equal(plot3d.read_grid(tmp_path / "g").blocks[0].xyz, grid)


def test_padded_stream(tmp_path):
    (grid,) = sample([(6, 5, 4)])
    (tmp_path / "g").write_bytes(b"".join(records_of([grid], 3, False, False, "whole", ">", "f4")) + bytes(4))
    assert np.array_equal(plot3d.read_grid(tmp_path / "g").blocks[0].xyz, grid.astype("f4"))


SQUARE = "1\n2 2\n0 1.5 0 1.5\n0 0 0.25 0.25\n"


@pytest.mark.parametrize(
    "raw",
    [
        SQUARE.encode(),
        SQUARE.replace("\n", "\r\n").encode("utf-8-sig"),
        SQUARE.encode("utf-16"),
        SQUARE.encode("utf-16-le"),
        ("Fl\xfcgel\n\n" + SQUARE).encode("cp1252"),
        b"2, 2,\n0., 15D-1, 0., 1.5d0,\t2*0.E+0, 2*0.25",
        b"1\n2 2 1\n0 1.5 0 1.5 0 0 .25 .25 4*0",
        b"1\n2 2\n 0.0E+00+1.5E+00-0.0E+00+1.5E+00\n0 0 0.25+000 2.5-001",
    ],
)
def test_text_spellings(tmp_path, raw):
    (tmp_path / "g").write_bytes(raw)
    (block,) = plot3d.read_grid(tmp_path / "g").blocks
    assert np.array_equal(block.xyz, box((0, 0, 0), (1.5, 0.25, 0), (2, 2, 1)))


def test_text_2d_with_iblank_is_not_taken_for_a_single_3d_grid(tmp_path):
    (tmp_path / "g").write_text(SQUARE + "1 1 0 1\n")
    (block,) = plot3d.read_grid(tmp_path / "g").blocks
    assert block.iblank.ravel(order="F").tolist() == [1, 1, 0, 1]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "empty"),
        (SQUARE[:-6], "cut off"),
        (SQUARE.replace("1.5\n", "nan\n"), r"block 1, node \(2, 2, 1\): x is nan"),
        (SQUARE.replace("0.25 ", "O.25 "), "line 4: 'O.25'"),
        (SQUARE.replace(".", ","), "decimal"),
        ("1\n90000 90000 90000\n1 2 3\n", "cut off"),
        ("1\n9000 9000 9\n2187000000*0.0\n", "limit"),
    ],
)
def test_bad_text_is_refused_by_place(tmp_path, text, complaint):
    (tmp_path / "g").write_text(text)
    with pytest.raises(InputError, match=complaint):
        plot3d.read_grid(tmp_path / "g")


@pytest.mark.parametrize("write", [plot3d.write_grid, plot3d.write_text_grid])
@given(changes=st.lists(st.tuples(st.integers(0, 60), st.integers(0, 255)), max_size=3), cut=st.integers(0, 2000))
def test_damaged_files_give_a_grid_or_an_input_error(tmp_path, write, changes, cut):
    write(tmp_path / "g", [Block("a", sample([(3, 4, 2)])[0])])
    raw = bytearray((tmp_path / "g").read_bytes())
    for at, byte in changes:
        raw[at] = byte
    (tmp_path / "damaged").write_bytes(raw[:cut])
    try:
        assert all(np.isfinite(block.xyz).all() for block in plot3d.read_grid(tmp_path / "damaged").blocks)
    except InputError as error:
        assert "damaged" in str(error)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("benchmark/naca0012_256x128.xyz", [(257, 129, 2)]),
        ("ejector/nozzle.p3dfmt", [(2, 31, 41), (2, 31, 71), (2, 101, 121)]),
        ("flavours/bluntfinxyz.bin", [(40, 32, 32)]),
        ("flavours/grid.ibi", [(18, 73, 1), (17, 17, 1), (46, 73, 1), (13, 73, 1), (17, 17, 1)]),
        ("flavours/multi-bin-2D.xyz", [(11, 17, 1)] * 2),
        ("naca4412/4412_standard.fmt", [(257, 81, 2)]),
        ("naca4412/4412_xmera.fmt", [(2, 225, 57), (2, 113, 73), (2, 49, 113)]),
        ("nacelle/grid.in", [(249, 41, 3), (15, 41, 3), (15, 41, 3)]),
        ("ramp/ramp_noembed.fmt", [(2, 73, 45)]),
        ("tmr/n0012_113-33.p2dfmt", [(113, 33, 1)]),
        ("tmr/n0012_113-33.p3dfmt", [(2, 113, 33)]),
    ],
)
def test_public_grids(data, name, shapes):
    assert [block.shape for block in plot3d.read_grid(or_skip(data / name)).blocks] == shapes


def test_one_grid_and_solution_in_several_flavours(data):
    grids = [plot3d.read_grid(data / f"flavours/multi-{name}.xyz").blocks for name in ("ascii", "bin", "bin-C")]
    flows = [plot3d.read_solution(data / f"flavours/multi-{name}.q") for name in ("ascii", "bin", "bin-oflow")]
    for grid, flow in zip(grids[1:], flows[1:], strict=True):
        assert np.allclose(grid[1].xyz, grids[0][1].xyz, atol=1e-5)
        assert np.allclose(flow[1].q, flows[0][1].q, atol=1e-5)
        assert flow[1].conditions[0] == pytest.approx(2.95)
