import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpi_overset
from mpi_overset.formats.coordinates import read_pairs

from support import generated

X = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2


def half_thickness(x):
    return 0.6 * (0.2969 * np.sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)


UPPER, LOWER = (np.stack([X, 0.08 * X * (1 - X) + sign * half_thickness(X)], axis=1) for sign in (1, -1))
SELIG = np.concatenate([UPPER[::-1], LOWER[1:]])


def text(rows):
    return "".join(f"{x:.8f} {y:.8f}\n" for x, y in rows)


def airfoil(folder, **keys):
    (xyz,) = generated(folder, [{"generate": "airfoil", "resolution": 0.5, **keys}])
    return xyz[:, :, 0, 0] + 1j * xyz[:, :, 0, 1]


def areas(z):
    return ((z[1:, 1:] - z[:-1, :-1]).conj() * (z[:-1, 1:] - z[1:, :-1])).imag / 2


@settings(max_examples=25)
@given(
    st.integers(0, 9),
    st.integers(2, 7),
    st.integers(4, 30),
    st.sampled_from(["close", "blunt", "extend"]),
    st.booleans(),
)
def test_no_naca_section_folds(tmp_path, camber, crest, thickness, edge, short):
    z = airfoil(
        tmp_path, shape=f"naca{camber}{crest}{thickness:02}", trailing_edge=edge, **{"reach": 0.3} if short else {}
    )
    assert (areas(z) > 0).all()
    assert (len(z) - 1) % 16 == 0


def test_the_wall_is_the_formulas_and_the_first_cells_are_as_asked(tmp_path):
    z = airfoil(tmp_path, shape="naca0012", trailing_edge="extend", wall_spacing=1e-3, far_field=30)
    wall, step = z[1:-1, 0], (z[:, 1] - z[:, 0])[1:-1]
    assert np.abs(wall.imag) == pytest.approx(half_thickness(wall.real.clip(0)), abs=1e-6)
    assert np.abs(step[3:-3]) == pytest.approx(1e-3, rel=0.1)
    assert np.abs(np.cos(np.angle(step / (z[2:, 0] - z[:-2, 0]))))[3:-3].max() < 0.06
    assert np.abs(z[:, -1] - 0.5) == pytest.approx(30, rel=0.05)


@pytest.mark.parametrize("edge", ["close", "blunt"])
def test_every_layout_of_a_file_gives_one_grid(tmp_path, edge):
    layouts = {
        "selig": "A section\n" + text(SELIG),
        "backward": text(SELIG[::-1]),
        "lednicer": "A section\n41. 41.\n\n" + text(UPPER) + "\n" + text(LOWER),
        "no counts": text(UPPER) + text(LOWER),
        "spreadsheet": "\ufeffx;y\r\n" + text(SELIG).replace(" ", ";").replace(".", ",").replace("\n", "\r\n"),
    }
    grids = []
    for name, content in layouts.items():
        (tmp_path / name).write_text(content, encoding="utf-8")
        grids.append(airfoil(tmp_path, file=name, trailing_edge=edge))
        assert grids[-1] == pytest.approx(grids[0], abs=1e-6), name
    assert (areas(grids[0]) > 0).all()
    base = grids[0][np.abs(grids[0][:, 0].real - 1) < 1e-7, 0]
    assert np.ptp(base.imag) == pytest.approx(0.00252 if edge == "blunt" else 0, abs=1e-6)


@given(
    st.lists(st.tuples(st.floats(-1e3, 1e3), st.floats(-1e3, 1e3)), min_size=3), st.sampled_from([" ", "\t", ", ", ";"])
)
def test_tables_read_back(tmp_path, rows, gap):
    (tmp_path / "t").write_text("title\n" + "".join(f"{x:.17e}{gap}{y:.17e}\n" for x, y in rows))
    assert np.array_equal(read_pairs(tmp_path / "t"), rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(SELIG[:30]) + "0.3 O.05\n" + text(SELIG[30:]), "line 31"),
        ("x y\nn/a 0.00126\n" + text(SELIG[1:]), "line 2"),
        (text(SELIG[:, ::-1]), "first column"),
        (text(SELIG[:55]), "do not close"),
        (text(SELIG * np.stack([np.ones(81), np.sign(SELIG[:, 0] - 0.5)], axis=1)), "cross"),
    ],
    ids=["a typing slip", "a bad first row", "swapped", "cut short", "crossed"],
)
def test_bad_sections_are_refused(tmp_path, content, message):
    (tmp_path / "bad.dat").write_text(content)
    with pytest.raises(mpi_overset.InputError, match=message):
        airfoil(tmp_path, file="bad.dat")


def test_an_automatic_box_matches_the_cells_that_it_overlaps(tmp_path):
    near = {"generate": "airfoil", "shape": "naca0012", "reach": 0.3}
    grids = [{"generate": "box"}, near, {"generate": "box", "name": "fine", "around": "airfoil", "resolution": 2}]
    background, body, fine = (xyz[:, :, 0, 0] + 1j * xyz[:, :, 0, 1] for xyz in generated(tmp_path, grids))
    assert 0.4 < areas(fine).mean() * 4 / np.median(areas(body)[:, -1]) < 2.5
    assert fine.real.min() < body.real.min() < body.real.max() < fine.real.max() < 2
    assert background.real.max() > 50
    assert areas(background).min() == pytest.approx(areas(fine).mean(), rel=0.3)


def test_a_stretched_box_grows_no_faster_than_asked(tmp_path):
    box = {"generate": "box", "min": [0, 0, 0], "max": [1, 1, 0], "spacing": 0.05, "far_field": 10, "growth": 1.3}
    (xyz,) = generated(tmp_path, [box])
    steps = np.diff(xyz[:, 0, 0, 0])
    assert steps.min() == pytest.approx(0.05)
    assert np.abs(np.diff(np.log(steps))).max() <= np.log(1.3) + 1e-9
    assert xyz[-1, 0, 0, 0] == pytest.approx(11)


def test_circles_and_arcs(tmp_path):
    assert np.abs(airfoil(tmp_path, shape="cylinder")[:, 0] - 0.5) == pytest.approx(0.5)
    assert "Kutta" in mpi_overset.check(tmp_path / "input.yaml")["warnings"][0]
    wall = airfoil(tmp_path, shape="arc", thickness=0.1)[:, 0]
    assert np.hypot(wall.real - 0.5, np.abs(wall.imag) + 2.475) == pytest.approx(2.525)
