import zipfile

import numpy as np
import pytest

import mpi_overset
from launch.validation import exact

from support import ROOT, cli, python, summary

NAMES = [
    "drop",
    "naca0012",
    "nacelle",
    "nozzle",
    "pitching_airfoil",
    "rotor",
    "turbulent_airfoil",
    "two_element",
    "two_spheres",
    "wing",
    "wing_nacelle",
    "wireframe_nacelle",
]


@pytest.fixture
def coarse(tmp_path):
    def run(name, **overrides):
        case = mpi_overset.load(ROOT / "cases" / name / "case.yaml", {"resolution": 0.5} | overrides)
        found = mpi_overset.run(case, tmp_path, quiet=True)
        assert found["converged"]
        return found

    return run


def test_naca0012(coarse):
    assert coarse("naca0012")["cd"] == pytest.approx(0.0226, rel=0.1)


def test_turbulent_airfoil(coarse):
    """Seven codes of the Turbulence Modeling Resource give CL 1.089 to 1.100, and CD 0.01225 to 0.01245."""
    found = coarse("turbulent_airfoil")
    assert found["cl"] == pytest.approx(1.0945, rel=0.015)
    assert found["cd"] == pytest.approx(0.01235, rel=0.04)


def test_a_reynolds_number_makes_two_element_turbulent(coarse):
    """Its drag exceeds the friction on both sides of two flat plates, by Prandtl's law, but not threefold."""
    plates = sum(2 * chord * 0.074 / (6e6 * chord) ** 0.2 for chord in (1, 0.3))
    assert plates < coarse("two_element", **{"flow.reynolds": 6e6})["cd"] < 3 * plates


def test_pitching_airfoil(coarse):
    """An eighth of a period on, at 6.6 degrees, Landon measured a CL of about 0.83."""
    assert coarse("pitching_airfoil", **{"solver.time": 8.08})["cl"] == pytest.approx(0.83, abs=0.04)


def test_drop(coarse, tmp_path):
    """The ejector does 2,000 J of work on 400 kg. Gravity and the air add a little."""
    coarse("drop", **{"solver.time": 0.06, "solver.time_step": 0.01})
    assert exact.read_table(tmp_path / "bodies.csv")["v"][-1] == pytest.approx(-(10**0.5), rel=0.25)


def test_two_element_has_lift_and_no_drag(coarse):
    found = coarse("two_element")
    assert found["surfaces"]["main"]["cl"] > found["surfaces"]["flap"]["cl"] > 0.1
    assert abs(found["cd"]) < 0.01


@pytest.mark.slow
def test_two_spheres(coarse):
    assert coarse("two_spheres", resolution=1)["connectivity"]["orphans"] == 0


@pytest.mark.slow
def test_rotor_has_the_measured_thrust(coarse):
    """Caradonna and Tung's, on one blade's sector of a coarser grid."""
    sector = {
        "grids.1.blades": 1,
        "grids.2.sectors": 2,
        "grids.2.spacing": 0.12,
        "grids.2.wake": 0,
        "solver.orders": 3.7,
    }
    (rotor,) = coarse("rotor", resolution=0.3, **sector)["rotors"]
    assert rotor["tip_mach"] == pytest.approx(0.439, rel=1e-3) and rotor["thrust_direction"] == [0, 0, 1]
    assert rotor["rotor_convention"]["ct"] == pytest.approx(0.00459, rel=0.15)
    assert 0.5 < rotor["rotor_convention"]["figure_of_merit"] < 1


def test_nozzle_chokes(coarse):
    flow = next(each["mass_flow"] for each in coarse("nozzle")["openings"] if each["name"] == "exit")
    assert flow == pytest.approx(exact.choked_mass_flow(np.sin(np.radians(2)) / 2, 10, 1.008), rel=0.015)


def test_wing_agrees_with_lifting_surface_theory(coarse):
    theory = np.interp([1.5, 3, 4.5], *exact.lifting_surface(6, 2, section_lift=0.333))
    assert [cut["cl"] for cut in coarse("wing")["sections"]] == pytest.approx(theory, rel=0.04)


def test_nacelle_captures_its_stream_tube(coarse):
    fan = next(each for each in coarse("nacelle")["openings"] if each["type"] == "outflow")
    assert fan["mass_flow"] == pytest.approx(0.7 * 0.63 * np.pi * 0.22**2, rel=0.005)


def test_wireframe_nacelle_has_eight_blocks_and_two_jets(coarse):
    found = coarse("wireframe_nacelle")
    flows = {each["name"]: each for each in found["openings"]}
    assert len(found["blocks"]) == 8
    assert flows["inlet"]["mass_flow"] == pytest.approx(flows["inlet"]["asked"], rel=0.005)
    assert flows["fan exhaust"]["mass_flow"] < flows["core exhaust"]["mass_flow"] < 0
    assert found["cl"] > 0


@pytest.mark.slow
def test_wing_nacelle_from_the_command_line_on_two_ranks(tmp_path):
    assert [line.split()[0] for line in cli("example").stdout.splitlines()] == NAMES
    cli("example", "wing_nacelle", cwd=tmp_path)
    assert "exists already" in cli("example", "wing_nacelle", cwd=tmp_path, status=2).stderr
    assert "'nozzle'" in cli("example", "nozle", cwd=tmp_path, status=2).stderr
    cli("run", "wing_nacelle/case.yaml", "--set", "resolution=0.5", cwd=tmp_path, ranks=2)
    found = summary(tmp_path / "results")
    fan = next(each for each in found["openings"] if each["type"] == "outflow")
    lift = next(cut["cl"] for cut in found["sections"] if (cut["surface"], cut["station"]) == ("wing", 3))
    assert found["orders"] >= 6
    assert fan["mass_flow"] == pytest.approx(fan["asked"], rel=0.005)
    assert 0.23 < lift < np.interp(3, *exact.lifting_surface(6, 2, section_lift=0.333))


def test_the_wheel_ships_the_cases(tmp_path):
    done = python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    assert sorted(path.name for path in (tmp_path / "mpi_overset/cases").iterdir()) == NAMES
    cli("example", "wing", cwd=tmp_path)  # from the unpacked wheel, which is first on the path
    assert (tmp_path / "wing/case.yaml").read_text() == (ROOT / "cases/wing/case.yaml").read_text()
