"""`flow.mach: 0`."""

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.setup.flow_input import free_streams, with_defaults
from tests.support import summary

AIRFOIL = [{"generate": "airfoil", "shape": "naca0012"}]
STILL = {"flow": {"mach": 0}, "reference": {"mach": 0.4}, "resolution": 0.4}


def nacelle(**engine):
    return [{"generate": "nacelle", "fan": {"mach": 0.3}, "exhaust": {"nozzle_pressure_ratio": 1.3}} | engine]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reference": {}}, "still air has no speed"),
        ({"reference": {}, "flow": {}, "sweep": {"mach": [0.2, 0]}}, "still air has no speed"),
        ({"flow": {"mach": 0, "cl": 0.5}}, "flow.cl needs a free stream"),
        ({"flow": {"mach": 0, "vortex": True}}, "flow.vortex needs a free stream"),
        ({"sweep": {"alpha": [0, 1]}}, "sweep.alpha needs a free stream"),
        ({"solver": {"equations": "potential"}}, "potential solver needs a free stream"),
        ({"flow": {"reynolds": 1e6}, "sweep": {"mach": [0, 0.2]}}, "one value cannot serve both"),
        ({"grids": nacelle(fan={"capture_ratio": 0.7})}, "'capture_ratio' is relative to the free stream"),
        ({"grids": nacelle(exhaust={"velocity_ratio": 1.1})}, "'velocity_ratio' is relative to the free stream"),
    ],
)
def test_what_needs_a_wind_is_refused(tmp_path, keys, message):
    with pytest.raises(mpi_overset.InputError, match=message):
        mpi_overset.run(write_case(tmp_path, **{"grids": AIRFOIL} | STILL | keys), tmp_path / "out")


def test_the_reynolds_number_is_on_the_reference_speed(tmp_path):
    keys = {"flow": {"mach": 0, "reynolds": 1000}, "reference": {"mach": 0.4, "length": 2}}
    (free,) = free_streams(with_defaults(mpi_overset.load(write_case(tmp_path, grids=AIRFOIL, **keys))))
    assert free.viscosity == pytest.approx(0.4 * 2 / 1000) and not free.state[1:4].any()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("flow", [{"mach": 0}, {"mach": 0, "reynolds": 1e5}])
def test_a_body_at_rest_in_still_air_bears_no_load(tmp_path, flow):
    keys = STILL | {"flow": flow, "solver": {"iterations": 3}, "output": {"formats": ["cgns"]}}
    mpi_overset.run(write_case(tmp_path, grids=AIRFOIL, **keys), tmp_path / "out")
    assert np.abs(summary(tmp_path / "out")["force"]).max() < 1e-9
    assert "nan" not in (tmp_path / "out/surface.csv").read_text()


@pytest.mark.slow
def test_a_static_engine_has_the_thrust_of_its_expanded_jet(tmp_path):
    mpi_overset.run(write_case(tmp_path, grids=nacelle(), **STILL, solver={"orders": 6}), tmp_path / "out")
    found = summary(tmp_path / "out")
    speed = np.sqrt(5 * (1 - 1.3 ** (-2 / 7)))
    thrust = found["engines"][0]["exhaust_mass_flow"] * speed / (0.5 * 0.4**2)
    assert found["converged"] and found["thrust"]["ram_drag"] == 0 and found["drag_split"] is None
    assert -found["thrust"]["net_force"]["cd"] == pytest.approx(thrust, rel=0.03)
