"""Coordinate files as people keep them: each layout gives the same points, and no row is lost in silence."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset import InputError
from mpi_overset.case.grid_schema import AirfoilGrid
from mpi_overset.formats.airfoils import read_airfoil
from mpi_overset.formats.coordinates import read_pairs
from mpi_overset.gridgen.outlines.sections import Section

from support import generated

# A flat-bottomed section at the classic stations, in per cent: no ordinate is negative.
X = np.array([0, 1.25, 2.5, 5, 7.5, 10, 15, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100])
TOP = np.round(3 * (1 - X / 100) + 2.6 * np.sqrt(X) * (1 - X / 100) + 0.001 * X, 3)
BOTTOM = np.round(3 * (1 - np.sqrt(X / 30).clip(0, 1)) ** 2, 3)
UPPER, LOWER = np.column_stack([X, TOP]), np.column_stack([X, BOTTOM])
SELIG = np.concatenate([UPPER[::-1], LOWER[1:]])


def text(rows, gap=" "):
    return "".join(gap.join(f"{value:.3f}" for value in row) + "\n" for row in rows)


def read(folder, content):
    (folder / "foil.dat").write_text(content, encoding="utf-8")
    return read_airfoil(folder / "foil.dat")


LAYOUTS = {
    "notes below": "A 12\n" + text(SELIG) + "Thickness: 12.13%\n\n26/10/2001 smoothed\nCm0 -0.091\n20 nov 2005\n",
    "dated below": text(SELIG) + "20 May 2005\n",
    "domain line": "A 12\n-2.0 3.0 -2.5 3.5\n" + text(SELIG),
    "a count": "4412\n33\n" + text(SELIG),
    "header block": "Name,A 12\nChord(mm),100.000\nPitch(deg),0\n,\nAirfoil surface,\nX(mm),Y(mm)\n"
    + text(SELIG, ",")
    + ",\nCamber line,\nX(mm),Y(mm)\n"
    + text((UPPER + LOWER) / 2, ",")
    + ",\nChord line,\nX(mm),Y(mm)\n0,0\n100,0\n",
    "titles": "A 12\nUpper surface\nx y\n" + text(UPPER) + "\nLower surface\nx y\n" + text(LOWER),
    "titles and counts": "Upper\n17\n" + text(UPPER) + "Lower\n17\n" + text(LOWER),
    "lower first": "LOWER\n" + text(LOWER) + "UPPER\n" + text(UPPER),
    "titles in Selig's order": "Top\n" + text(UPPER[::-1]) + "Bottom\n" + text(LOWER),
    "both from the nose": text(UPPER) + text(LOWER),
    "both from the tail": text(UPPER[::-1]) + text(LOWER[::-1]),
    "counts": "A 12\n17. 17.\n\n" + text(UPPER) + "\n" + text(LOWER),
    "counts, from the tail": "17 17\n" + text(UPPER[::-1]) + text(LOWER[::-1]),
    "round from the nose": text(UPPER) + text(LOWER[::-1]),
    "round from the nose, underneath": text(LOWER) + text(UPPER[::-1]),
    "three columns": "Station Upper Lower\n" + text(np.column_stack([X, TOP, BOTTOM])) + "L.E. radius: 1.50\n",
    "four columns": "Upper surface Lower surface\nStation Ordinate Station Ordinate\n"
    + text(np.hstack([UPPER, LOWER]))
    + "L.E. radius: 1.580\nSlope of radius through L.E.: 0.20\n",
    "decimal commas": text(np.column_stack([X, TOP, BOTTOM]), ";").replace(".", ","),
    "quoted decimal commas": "".join(f'"{x}","{y}"\n'.replace(".", ",") for x, y in SELIG),
    "with z": text(np.column_stack([SELIG, np.full(33, 2.5)]), "\t"),
    "numbered": "#group point x y z\n" + text(np.column_stack([np.ones(33), np.arange(1, 34), SELIG, np.zeros(33)])),
    "remarks": text(SELIG).replace("\n", " TE\n", 1).replace("0.000 3.000", "0.000 3.000 leading edge"),
    "comments": "### A 12\n#NACA 4412\n" + text(SELIG[:9]) + "# 0.5 0.1\n#####\n#NOTE smoothed\n" + text(SELIG[9:]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_points_in_seligs_order(tmp_path, layout):
    airfoil = read(tmp_path, LAYOUTS[layout])
    assert airfoil.points == pytest.approx(SELIG @ [1, 1j], abs=1e-12)
    assert airfoil.warnings == []


BAD_ROWS = [
    "#N/A,0.04",
    "#N/A,#N/A",
    "50,#DIV/0!",
    "#VALUE!;#VALUE!",
    "#REF!",
    "#WERT!;4,2",
    "######,0.04",
    "n/a,4",
    "50,nan",
    "5O.0,4",
    "50.0,4.0,1.0",
    "50.125,",
    "Err:502,4",
    "about 50.000,4.000",
]


@pytest.mark.parametrize("row", BAD_ROWS)
@pytest.mark.parametrize("place", [0, 10, 32])
@pytest.mark.parametrize("reader", [read_airfoil, read_pairs])
def test_a_damaged_row_is_refused_by_its_line(tmp_path, row, place, reader):
    (tmp_path / "t.csv").write_text("x,y\n" + text(SELIG[:place], ",") + row + "\n" + text(SELIG[place + 1 :], ","))
    with pytest.raises(InputError, match=f"line {place + 2}:"):
        reader(tmp_path / "t.csv")


def test_a_duct_and_a_nacelle_lose_no_row(tmp_path):
    (tmp_path / "wall.csv").write_text("x,r\n0,1\n1,0.9\n#N/A,0.7\n3,0.8\n4,1\n")
    contour = {"outer_file": "wall.csv", "inner_file": "wall.csv"}
    for grid in ({"generate": "duct", "wall_file": "wall.csv"}, {"generate": "nacelle", "contours": [contour]}):
        with pytest.raises(InputError, match="line 4: '#N/A"):
            generated(tmp_path, [grid])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(SELIG[:9]) + "see the report\n" + text(SELIG[9:]), "line 10"),
        (text(SELIG) + "999.0 999.0\n" + text(SELIG + 100), "line 34: a second element"),
        (text(np.column_stack([SELIG, SELIG[:, 1] - 3])), "3 columns are no airfoil"),
        ("x camber thickness\n" + text(np.column_stack([X, TOP, BOTTOM])), "3 columns are no airfoil"),
        (text(UPPER[::-1]) + text(UPPER[1:]), "no thickness"),
        (text(SELIG[:-1]) + "100 0 the trailing edge\n", "line 33"),
        (text(SELIG[:22]), "do not close"),
    ],
    ids=["words amid rows", "two elements", "x y cp", "camber", "a plate", "a remark on the last row", "cut short"],
)
def test_what_is_no_airfoil_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_what_is_mended_draws_a_warning(tmp_path):
    short = read(tmp_path, text(SELIG[:-1]))
    assert short.points[-2:] == pytest.approx([95, 100 + 0.1j])
    assert "lower side stops at x = 95" in short.warnings[0]
    miscounted = read(tmp_path, "17. 18.\n" + text(UPPER) + text(LOWER))
    assert miscounted.points == pytest.approx(SELIG @ [1, 1j])
    assert "but 34 follow" in miscounted.warnings[0]
    printed = read(tmp_path, "100 ....\n100 (0.1)\n50 5\n10 4\n0 0\n10 -3.5\n50 -4.0\n100 (-0.1)\n")
    assert printed.points == pytest.approx([100 + 0.1j, 50 + 5j, 10 + 4j, 0, 10 - 3.5j, 50 - 4j, 100 - 0.1j])
    assert "line 1: an ordinate is missing" in printed.warnings[0]


def test_a_file_in_per_cent_draws_a_warning_until_it_is_scaled_or_the_reference_is_set(tmp_path):
    def warnings(scale=1, **more):
        grid = {"generate": "airfoil", "file": "foil.dat", "resolution": 0.25, "scale": scale}
        return mpi_overset.check(write_case(tmp_path, grids=[grid], flow={"mach": 0.3}, **more))["warnings"]

    (tmp_path / "foil.dat").write_text(text(SELIG))
    (warning,) = warnings()
    assert "reference.length 1 " in warning
    assert warnings(scale=0.01) == []
    assert warnings(reference={"area": 100, "length": 100}) == []


JUNK = st.text('0123456789.,;-+eE#!()"/ \tNA', max_size=14) | st.sampled_from([*BAD_ROWS, "Lower", "1e300 1", "3 3"])


@settings(max_examples=150, derandomize=True)
@given(st.sampled_from(sorted(LAYOUTS)), st.lists(st.tuples(st.integers(0, 60), st.integers(0, 20), JUNK), max_size=3))
def test_a_damaged_file_gives_a_grid_or_a_message(tmp_path, layout, edits):
    lines = LAYOUTS[layout].splitlines()
    for place, count, junk in edits:
        lines[place : place + count] = [junk]
    (tmp_path / "foil.dat").write_text("\n".join(lines))
    with contextlib.suppress(InputError):
        (xyz,) = generated(tmp_path, [{"generate": "airfoil", "file": "foil.dat", "cells": [32, 8]}])
        assert np.isfinite(xyz).all()


@pytest.mark.parametrize("pivot", ["25.0 0", "0 0", "50.0 4.0", "100.0 0"])
def test_aerodyn_s_reference_point_is_no_part_of_the_outline(tmp_path, pivot):
    rows = SELIG if pivot != "100.0 0" else np.concatenate([UPPER, LOWER[-2::-1]])
    head = f"  {len(rows) + 1}   NumCoords   ! The number of coordinates\n! x/c y/c\n{pivot}\n! the shape\n"
    airfoil = read(tmp_path, head + text(rows))
    assert (airfoil.points, airfoil.warnings) == (pytest.approx(read(tmp_path, text(rows)).points), [])


def test_an_aerodyn_file_that_has_lost_a_row(tmp_path):
    airfoil = read(tmp_path, "34 NumCoords\n" + text(SELIG))
    assert airfoil.points == pytest.approx(SELIG @ [1, 1j])
    assert "NumCoords is 34, but 33 points follow" in airfoil.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("25.0 0.0\n" + text(SELIG), r"line 1: .* only without \(25, 0\)"),
        (text(SELIG) + "999. 999.\n", r"line 34: .* only without \(999, 999\)"),
        (text(SELIG) + "\n" + text(0.3 * SELIG + [102, -5]), "line 35: a second element"),
        (text(SELIG[:, ::-1]), "stands on end"),
        (text(SELIG * [0.01, 1]), "same unit"),
    ],
    ids=["pivot", "end mark", "flap", "y first", "y in per cent"],
)
def test_an_outline_that_does_not_close_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def mistyped(row, point):
    return np.concatenate([SELIG[:row], [point], SELIG[row + 1 :]])


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (SELIG, None),
        (mistyped(6, [50, 13.742]), "the point (50, 13.742) makes a spike"),
        (mistyped(6, [50, 107.42]), "the point (50, 107.42) makes a spike"),
        (SELIG * [-1, 1], "negate x"),
        (SELIG * [100, 1], "same unit"),
        ([[1, 0], [0.5, 0.05], [0, 0], [0.5, -0.05], [1, 0]], "1.2 % of the chord off the straight line"),
        ([[x, 0.1 * x] for x in np.linspace(1, 0, 6)] + [[x, -0.1 * x] for x in np.linspace(0.2, 1, 5)], None),
    ],
    ids=["correct", "wrong digit", "wrong point", "backward", "two units", "diamond", "wedge"],
)
def test_a_section_that_is_unlikely_to_be_meant_draws_a_warning(tmp_path, rows, warning):
    (tmp_path / "foil.dat").write_text(text(rows))
    found = Section.of(AirfoilGrid(file=str(tmp_path / "foil.dat"), trailing_edge="blunt")).warnings
    assert [warning in each for each in found] == ([True] if warning else [])


def test_a_crossing_names_the_point_that_causes_it(tmp_path):
    (tmp_path / "foil.dat").write_text(text(mistyped(5, [6, 9.156])))
    with pytest.raises(InputError, match=r"crosses itself, and the point \(6, 9.156\)"):
        generated(tmp_path, [{"generate": "airfoil", "file": "foil.dat"}])
