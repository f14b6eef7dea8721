"""A grid is told from a case by its contents, and a limit that refuses one is named."""

import numpy as np
import pytest

import mpi_overset
from mpi_overset import InputError
from mpi_overset.commands.api import load_case_or_grid
from mpi_overset.formats.grids import open_grid
from mpi_overset.setup.sources import read_blocks

from support import box

XYZ = box((0, 0, 0), (1, 2, 3), (4, 3, 2))
VALUES = [1, 4, 3, 2, *XYZ.ravel(order="F").tolist()]
LINES = "\n".join(map(str, VALUES[4:]))


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(f"{value:.18e}" for value in VALUES),
        ", ".join(map(str, VALUES)),
        "\n".join(f"{value:+.17E}".replace("E", "D") for value in VALUES),
        f"1 ! blocks\n4 3 2 ! ni: nj: nk\n{LINES}",
        "# made by: a script\n" * 300 + f"1\n4 3 2\n{LINES}",
        f"Grid: wing\n4.0 3.0 2.0\n{LINES}",
    ],
    ids=["reals", "one line", "Fortran", "comments", "long preamble", "title"],
)
def test_a_text_grid_is_not_taken_for_a_case(tmp_path, text):
    (tmp_path / "grid").write_text(text)
    assert np.array_equal(read_blocks(load_case_or_grid(tmp_path / "grid")).blocks[0].xyz, XYZ)
    with pytest.raises(InputError, match="If it is a grid, `mpi-overset init` writes a case"):
        mpi_overset.load(tmp_path / "grid")


def test_a_case_with_a_line_of_numbers_is_not_taken_for_a_grid(tmp_path):
    (tmp_path / "case").write_text("grids:\n  - file: a.xyz\n    translate: [\n      1, 2, 3\n    ]\n")
    assert load_case_or_grid(tmp_path / "case").grids[0].translate == (1, 2, 3)


COUNT = 100_001
SIZES = np.ones(3 * COUNT, ">i4")


def record(array):
    marker = np.array([array.nbytes], ">i4").tobytes()
    return marker + array.tobytes() + marker


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: np.array([COUNT], ">i4").tobytes() + SIZES.tobytes() + bytes(12 * COUNT), "limit of 100,000"),
        (lambda: record(np.array([COUNT], ">i4")) + record(SIZES), "100,001 blocks, over the limit of 100,000"),
        (lambda: f"{COUNT} {'1 ' * 3 * COUNT} {'0 ' * 3 * COUNT}".encode(), "limit of 100,000"),
        (lambda: np.array([20, 20, 20], "<i4").tobytes() + bytes(24 * 8000 + 600), "limit of 512 bytes"),
        (lambda: b"a title\n" * 51 + b"1\n1 1 1\n0 0 0\n", "limit of 50 title lines"),
    ],
    ids=["stream", "records", "text", "padding", "titles"],
)
def test_a_limit_is_named(tmp_path, make, words):
    (tmp_path / "grid").write_bytes(make())
    with pytest.raises(InputError, match=words):
        open_grid(tmp_path / "grid")
