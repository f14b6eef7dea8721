"""Files as people and their editors save them, and files that no one should have saved."""

import contextlib
import re
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import bump
from mpi_overset import InputError
from mpi_overset.case import overflow
from mpi_overset.formats import nmf, plot3d
from mpi_overset.formats.coordinates import read_pairs

from support import cli

CASE = "grids:\n  - file: 1\n    names: [1]\nflow:\n  mach: 0.5\n  alpha: 1.0e-6\n"
NAMELIST = "$floinp fsmach = 0.5,\n  alpha = 1.0e-6, $end\n$grdnam name = '1' $end\n"
TABLE = "1.0 0.0\n0.5 0.25\n0.0 1.0e-6\n0.5 -0.25\n"
GRID = "1\n2 2 1\n0.0 1.5 0.0 1.5\n0.0 1.0e-6 1.25 1.25\n0.0 0.0 0.0 0.0\n"
MAP = "1\n1 3 3 3\n'viscous_solid' 1 1 1 3 1 2\n'farfield_riem' 1 6 1 3 1 3\n"

READERS = {
    "case": (CASE, lambda path: mpi_overset.load(path).flow),
    "namelist": (NAMELIST, lambda path: overflow.read(path).flow),
    "table": (TABLE, lambda path: read_pairs(path).tolist()),
    "grid": (GRID, lambda path: plot3d.read_grid(path).blocks[0].xyz.tolist()),
    "map": (MAP, lambda path: [(each.region, each.kind) for each in nmf.read(path, [(3, 3, 3)]).conditions]),
}
SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16, no mark": lambda text: text.encode("utf-16-be"),
    "code page and title": lambda text: f"Aile n° 2, à Mach élevé\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: re.sub(r"  |(?<=[\d=]) ", "\t", text).encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "capitals": lambda text: text.upper().encode(),
    "1e-6": lambda text: text.replace("1.0e-6", "1e-6").encode(),
    "1D-6": lambda text: text.replace("1.0e-6", "1D-6").encode(),
}


@pytest.mark.parametrize("kind", READERS)
def test_how_a_file_was_saved_changes_nothing(tmp_path, kind):
    (text, read), folder = READERS[kind], tmp_path / "mes données (2)"
    folder.mkdir()
    (tmp_path / "plain").write_text(text)
    for name, save in SAVINGS.items():
        (folder / "l'aile").write_bytes(save(text))
        assert read(folder / "l'aile") == read(tmp_path / "plain"), name


@pytest.mark.parametrize("kind", ["case", "namelist", "grid"])
def test_decimal_commas_are_refused_with_the_reason(tmp_path, kind):
    text, read = READERS[kind]
    (tmp_path / "file").write_text(text.replace(".", ","))
    with pytest.raises(InputError, match=r"decimal (point|comma)|decimals with"):
        read(tmp_path / "file")


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("kind", "data", "words"),
    [
        ("case", BOMB.encode(), "limits of"),
        ("case", b"grids: &a [*a]", "limits of"),
        ("namelist", b"$floinp fsmach = 999999999*1 $end", "limit of"),
        ("grid", b"1\n900 900 900\n2187000000*0.0\n", "limit of"),
        ("grid", b"1\n90000 90000 90000\n0.0 1.0 2.0\n", "header is wrong"),
        ("grid", np.array([1, 90000, 90000, 90000, *range(99)], "<i4").tobytes(), "header is wrong"),
    ],
    ids=["aliases", "cycle", "namelist repeat", "grid repeat", "text header", "binary header"],
)
def test_a_file_that_asks_for_too_much_is_refused_without_allocating(tmp_path, kind, data, words):
    (tmp_path / "file").write_bytes(data)
    assert mpi_overset.load
    tracemalloc.start()
    start = time.process_time()
    try:
        with pytest.raises(InputError, match=words):
            READERS[kind][1](tmp_path / "file")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert time.process_time() - start < 5


def spoil_grid(case, change):
    grid = case.with_suffix(".xyz")
    grid.write_bytes(change(grid.read_bytes()))
    return []


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda case: spoil_grid(case, lambda data: data[:-99]), "cut off"),
        (
            lambda case: spoil_grid(case, lambda data: data[:44] + np.float64("nan").tobytes() + data[52:]),
            "node (2, 1, 1): x is nan",
        ),
        (lambda case: ["--set", "boundaries.1.i=[1, 8]"], "outside block 'bump'"),
        (lambda case: ["--set", "flow.gamma=1"], "must be above 1"),
    ],
    ids=["cut off", "NaN", "range", "flow"],
)
def test_bad_input_exits_2_on_every_rank_with_one_message(tmp_path, spoil, words):
    case, each_status = bump(tmp_path, (6, 3, 3)), ("sh", "-c", '"$@"; echo "status $?"', "sh")
    done = cli("run", case, "-o", tmp_path / "out", *spoil(case), ranks=2, wrapper=each_status)
    assert done.stdout.count("status 2") == 2
    (message,) = done.stderr.splitlines()
    assert words in message


@settings(max_examples=150)
@given(
    kind=st.sampled_from(list(READERS)),
    at=st.integers(0, 70),
    cut=st.integers(0, 6),
    text=st.text("0129.eD*-+, \n'$&=/(:[\0é²", max_size=8),
)
def test_a_mangled_text_file_gives_only_our_own_error(tmp_path, kind, at, cut, text):
    whole, read = READERS[kind]
    (tmp_path / "file").write_text(whole[:at] + text + whole[at + cut :])
    with contextlib.suppress(InputError):
        assert read(tmp_path / "file") is not None
