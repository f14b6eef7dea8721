import os
import pickle
from pathlib import Path

import numpy as np
import pytest

from mpi_overset import InputError
from mpi_overset.formats.lowlevel import scratch
from mpi_overset.formats.lowlevel.scratch import ScratchFiles
from mpi_overset.mesh.block import Block

from support import box


def maps_of(folder):
    return Path("/proc/self/maps").read_text().count(str(folder))


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")


@pytest.mark.parametrize("on_disk", [True, False])
def test_what_is_stored_cannot_be_written_to(tmp_path, on_disk):
    stored, xyz = ScratchFiles(tmp_path if on_disk else None), box((0, 0, 0), (1, 1, 1), (3, 4, 5))
    block = stored.block(Block("a", xyz, np.ones((3, 4, 5), np.int32))).named("b")
    for array in (block.xyz, block.xyz[1], block.iblank, *stored.arrays([np.arange(3), np.zeros((0, 3))])):
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 7
    assert np.array_equal(block.xyz, xyz)
    assert xyz.flags.writeable


def test_thousands_of_arrays_in_hand_hold_no_file_and_one_map(tmp_path):
    arrays = [np.arange(n % 7 + 1, dtype=("i1", "f8", "i4")[n % 3]) + n % 100 for n in range(3000)]
    stored, files = pickle.loads(pickle.dumps(ScratchFiles(tmp_path).arrays(arrays))), len(os.listdir("/proc/self/fd"))
    held = list(stored)
    assert len(os.listdir("/proc/self/fd")) <= files
    assert maps_of(tmp_path) == 1
    assert all(
        np.array_equal(a, b) and a.dtype == b.dtype and a.flags.aligned for a, b in zip(held, arrays, strict=True)
    )
    del held
    assert maps_of(tmp_path) == 0


def test_a_view_outlives_its_array_and_the_growth_of_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "FILE_BYTES", 20_000)
    stored = ScratchFiles(tmp_path)
    views = [stored.arrays([np.full(1000, n)])[0][::100] for n in range(9)]
    assert [view.tolist() for view in views] == [[n] * 10 for n in range(9)]
    assert len(list(tmp_path.iterdir())) == 3


def test_an_array_leaves_memory_while_another_of_its_file_is_in_hand(tmp_path):
    stored = ScratchFiles(tmp_path).arrays([np.ones(1), np.ones(4_000_000)])
    small, large = stored[0], stored[1]
    assert large.sum() == 4_000_000
    before = resident_bytes()
    del large
    assert before - resident_bytes() > 30e6
    assert small[0] == 1


def test_a_file_that_is_cut_short_is_named(tmp_path):
    stored = ScratchFiles(tmp_path).arrays([np.ones(5000)])
    os.truncate(next(tmp_path.iterdir()), 100)
    with pytest.raises(InputError, match="cut short"):
        stored[0]
