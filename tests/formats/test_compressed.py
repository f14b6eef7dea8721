"""Compressed files are read as the plain ones are; archives and damaged ones are named for what they are."""

import bz2
import contextlib
import gzip
import io
import lzma
import tarfile
import tempfile
import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import bump
from mpi_overset import InputError
from mpi_overset.cli.main import main
from mpi_overset.commands.api import load_case_or_grid
from mpi_overset.formats.grids import open_grid, read_map
from mpi_overset.formats.lowlevel import compressed
from mpi_overset.setup.sources import read_blocks

PACKERS = {"gz": gzip, "bz2": bz2, "xz": lzma}
GRID = b"1\n2 2 1\n0.0 1.5 0.0 1.5\n0.0 0.0 1.25 1.25\n0.0 0.0 0.0 0.0\n"


def pack(path, ending):
    packed = path.with_name(f"{path.name}.{ending}")
    packed.write_bytes(PACKERS[ending].compress(path.read_bytes()))
    path.unlink()
    return packed


@pytest.mark.parametrize("ending", PACKERS)
@pytest.mark.parametrize("name", ["a.xyz", "a.fmt", "a.cgns"])
def test_a_compressed_grid_is_the_same_grid(tmp_path, name, ending):
    path = tmp_path / name
    assert main(["convert", str(bump(tmp_path, (6, 3, 3))), str(path)]) == 0
    plain = read_blocks(load_case_or_grid(path))
    packed = read_blocks(load_case_or_grid(pack(path, ending)))
    assert np.array_equal(packed.blocks[0].xyz, plain.blocks[0].xyz)
    assert [each.type for each in packed.boundaries] == [each.type for each in plain.boundaries]


def test_compressed_maps_are_read(tmp_path):
    (tmp_path / "a.nmf").write_text("1\n1 3 3 3\n'tangency' 1 1 1 3 1 2\n")
    assert [each.kind for each in read_map(pack(tmp_path / "a.nmf", "gz"), [(3, 3, 3)]).conditions] == ["wall"]
    assert main(["convert", str(bump(tmp_path, (6, 3, 3))), str(tmp_path / "relo.dat")]) == 0
    expected = len(read_map(tmp_path / "bco.dat", [(7, 4, 4)]).conditions)
    pack(tmp_path / "bco.dat", "xz")
    assert len(read_map(pack(tmp_path / "relo.dat", "gz"), [(7, 4, 4)]).conditions) == expected == 6


def zipped():
    held = io.BytesIO()
    with zipfile.ZipFile(held, "w") as archive:
        archive.writestr("grid.fmt", GRID)
    return held.getvalue()


def tarred(mode):
    held = io.BytesIO()
    with tarfile.open(fileobj=held, mode=mode) as archive:
        archive.addfile(tarfile.TarInfo("grid.fmt"))
    return held.getvalue()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (zipped(), "a zip archive; unpack it with unzip"),
        (tarred("w"), "a tar archive"),
        (tarred("w:gz"), "a tar archive"),
        (gzip.compress(gzip.compress(GRID)), "compressed twice"),
        (gzip.compress(GRID)[:-9], "gzip-compressed file is cut off"),
        (gzip.compress(GRID)[:-8] + bytes(8), "gzip-compressed file is damaged"),
        (lzma.compress(GRID)[:40], "xz-compressed file is cut off"),
        (gzip.compress(b""), "empty"),
        (b"\x28\xb5\x2f\xfd" + GRID, "unzstd"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_unpacked_is_named(tmp_path, data, words):
    (tmp_path / "grid").write_bytes(data)
    with pytest.raises(InputError, match=words):
        mpi_overset.check(tmp_path / "grid")


def test_a_file_that_unpacks_to_too_much_is_refused_without_taking_memory(tmp_path, monkeypatch):
    (tmp_path / "grid.bz2").write_bytes(bz2.compress(b"0 " * 500_000) * 1000)
    monkeypatch.setattr(compressed, "FREE_BYTES", 25_000_000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit for a compressed file, 25 MB and 100 times its own size"):
            open_grid(tmp_path / "grid.bz2")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert [each.name for each in tmp_path.iterdir()] == ["grid.bz2"]


def test_repeat_counts_do_not_multiply_with_compression(tmp_path):
    (tmp_path / "grid.gz").write_bytes(gzip.compress(b"1\n900 900 900\n" + b"50*0.0 " * 420_000))
    with pytest.raises(InputError, match="limit of 20,000,000"):
        open_grid(tmp_path / "grid.gz")


def test_no_temporary_folder_is_named(tmp_path, monkeypatch):
    (tmp_path / "grid.gz").write_bytes(gzip.compress(GRID))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(InputError, match="set TMPDIR"):
        open_grid(tmp_path / "grid.gz")


@settings(max_examples=150)
@given(ending=st.sampled_from(list(PACKERS)), at=st.integers(0, 90), cut=st.integers(0, 4), junk=st.binary(max_size=4))
def test_a_mangled_file_gives_the_grid_or_our_own_error(tmp_path, ending, at, cut, junk):
    whole = PACKERS[ending].compress(GRID)
    (tmp_path / "grid").write_bytes(whole[:at] + junk + whole[at + cut :])
    with contextlib.suppress(InputError):
        assert open_grid(tmp_path / "grid").block(0).xyz[1, 1, 0].tolist() == [1.5, 1.25, 0]
