import numpy as np
import pytest
from flights import assembly_of, case_file, fly

import mpi_overset
from mpi_overset.case import atmosphere, yaml_case
from mpi_overset.core.errors import InputError
from mpi_overset.setup.units import Scales, scales_of


@pytest.mark.parametrize(
    ("altitude", "temperature", "pressure"),
    [
        (-1000, 294.651, 1.1393e5),
        (0, 288.15, 101325),
        (10000, 223.252, 2.6500e4),
        (20000, 216.65, 5529.3),
        (30000, 226.509, 1197.0),
        (40000, 250.350, 287.14),
        (50000, 270.65, 79.779),
        (70000, 219.585, 5.2209),
        (86000, 186.946, 0.37338),
    ],
)
def test_the_standard_atmosphere_is_that_of_1976(altitude, temperature, pressure):
    assert atmosphere.standard_air(altitude) == pytest.approx((temperature, pressure), rel=5e-5)


@pytest.mark.parametrize("air", [{"altitude": 0}, {"pressure": 101325}, {"density": 1.225}])
def test_sea_level_gives_its_scales_and_its_reynolds_number(tmp_path, air):
    sections = {"units": {"length": "FT"} | air, "solver": {"equations": "rans"}, "reference": {"length": 2}}
    case = mpi_overset.load(case_file(tmp_path, [], **sections))
    scales = scales_of(case)
    assert (scales.speed, scales.mass) == pytest.approx((340.294, 1.225 * 0.3048**3), rel=1e-5)
    assert scales.force == pytest.approx(1.4 * 101325 * 0.3048**2, rel=1e-5)
    assert case.flow.reynolds == pytest.approx(0.5 * 340.294 * 0.6096 / 1.4607e-5, rel=1e-4)
    assert mpi_overset.load(tmp_path / "case.yaml", {"flow.reynolds": 1e6}).flow.reynolds == 1e6
    assert mpi_overset.load(tmp_path / "case.yaml", {"solver.equations": "euler"}).flow.reynolds is None
    still = mpi_overset.load(tmp_path / "case.yaml", {"flow.mach": 0, "reference.mach": 0.25})
    assert still.flow.reynolds == pytest.approx(case.flow.reynolds / 2)
    assert scales_of(mpi_overset.load(case_file(tmp_path, []))) == Scales(1, 1, 1, False)


def test_a_store_in_si_falls_as_newton_says_on_a_grid_in_millimetres(tmp_path):
    forces = [
        {"force": [0, 0, -2000], "stroke": [[0, 1], [100, 1]]},
        {"force": [500, 0, 0], "axes": "ground", "time": [[0, 1], [0.2, 1]]},
        {"moment": [0, 0, 6]},
    ]
    (tmp_path / "path.csv").write_text("time (ms),dx (m),ry [rad]\n0,0,0\n500,2,1\n")
    bodies = [
        {"name": "store", "mass": 100, "inertia": 3, "velocity": [0, 4, 0], "spin": [0, 0, 90], "forces": forces},
        {"name": "flap", "oscillate": {"translate": [30, 0, 0], "period": 2}},
        {"name": "probe", "table": "path.csv"},
    ]
    sections = {"units": {"length": "mm", "altitude": 8000}, "flow": {"mach": 0.5, "gravity": [0, 0, -10]}}
    assembly = assembly_of(tmp_path, bodies, solver={"time": 0.5}, **sections)
    case = mpi_overset.load(tmp_path / "case.yaml")
    scales = scales_of(case)
    store, flap, probe = fly(assembly, 0.5 / scales.time, 5)[-1].states[:3]
    ejection = np.sqrt(2 * 0.1 / 30)
    assert store.velocity * scales.speed == pytest.approx([1, 4, -5 - 20 * ejection])
    assert store.centre[:2] == pytest.approx([400, 2000])
    assert store.spin / scales.time == pytest.approx([0, 0, np.pi / 2 + 1])
    assert flap.centre == pytest.approx([30, 0, 0])
    assert [*probe.centre, probe.spin[1] / scales.time] == pytest.approx([2000, 0, 0, 2])

    assert case.flow.temperature == pytest.approx(236.215, abs=1e-3)
    assert yaml_case.resolve(yaml_case.parse(yaml_case.dump(case), "dump"), tmp_path / "other/case.yaml", {}) == case


@pytest.mark.parametrize(
    ("units", "flow", "message"),
    [
        ({"length": "m", "altitude": 8000}, {"temperature": 288.15}, "has 236.22 K.*'pressure: 35651"),
        ({"length": "m", "altitude": 0, "density": 1}, {}, "either 'altitude' or 'density'"),
        ({"length": "m"}, {}, "give 'altitude', 'pressure' or 'density'"),
        ({"length": "yard", "altitude": 0}, {}, "one of m, cm, mm, ft, in"),
        ({"length": -1, "altitude": 0}, {}, "one of m, cm, mm, ft, in"),
        ({"length": "m", "altitude": 9e4}, {}, "at most 86000"),
        ({"altitude": 0}, {}, "'length' is missing"),
    ],
)
def test_bad_units_are_refused(tmp_path, units, flow, message):
    with pytest.raises(InputError, match=f"case.yaml, line .*{message}"):
        mpi_overset.load(case_file(tmp_path, [], units=units, flow=flow))
