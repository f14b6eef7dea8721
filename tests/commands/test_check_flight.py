"""`check` flies a prescribed motion with no flow. The times and gaps are those of the geometry."""

import json

import pytest

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.core.errors import InputError

from support import SIDES, cli, label, ring, square


def two_cylinders(folder, time, step, **motion):
    """Their walls are 1.1 apart, and the right one's grid is 1.3 from the far field. The box's cells are 0.075 wide."""
    blocks = {name: ring(0.25, 0.9, 61, 19, (x, 0), stretch=3) for name, x in (("left", -0.8), ("right", 0.8))}
    blocks["box"] = square(3, 81)
    boundaries = [label(["left", "right"], "jmin", "wall"), label("box", SIDES, "farfield")]
    bodies = [{"name": "store", "blocks": "right", "center": [0.8, 0, 0], **motion}]
    solver = {"time": time, "time_step": step}
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.3}, bodies=bodies, solver=solver)


def test_the_least_gap_and_its_time(tmp_path):
    case = two_cylinders(tmp_path, 8, 0.25, oscillate={"translate": [0.3, 0, 0], "period": 8})
    found = mpi_overset.check(case)
    flight, gap = found["flight"], found["flight"]["least_gap"]
    assert found["bodies"][0]["blocks"] == ["right"] and "period 8" in found["bodies"][0]["motion"]
    assert (flight["steps"], flight["time"], flight["divided_steps"], flight["failure"]) == (32, 8, 0, None)
    assert gap["gap"] == pytest.approx(0.8) and gap["time"] == 6 and set(gap["bodies"]) == {"store", None}
    assert mpi_overset.check(case, fly=False)["steps_not_flown"] == 32


def test_a_step_of_more_than_the_fringe_would_be_divided(tmp_path):
    flight = mpi_overset.check(two_cylinders(tmp_path, 2, 1, velocity=[0, 0.8, 0]))["flight"]
    assert (flight["divided_steps"], flight["first_divided"], flight["failure"]) == (2, 1, None)
    assert 2 <= flight["most_pieces"] <= 8


def test_the_first_orphans_end_it_with_status_3(tmp_path):
    """The outermost centres are at a radius of 0.869, so they leave the box between the times 13 and 14."""
    case = two_cylinders(tmp_path, 20, 1, velocity=[0.1, 0, 0])
    done = cli("check", case, "--json", "--report", tmp_path / "check.html", status=3)
    assert "at time 14, " in done.stderr and "body 'store'" in done.stderr and "left the background" in done.stderr
    assert json.loads(done.stdout)["flight"]["time"] == 13
    assert "left the background" in (tmp_path / "check.html").read_text()


def test_a_free_body_is_held_and_a_bad_one_refused(tmp_path):
    flight = mpi_overset.check(two_cylinders(tmp_path, 99, 1, velocity=[1, 0, 0], mass=1, inertia=1))["flight"]
    assert flight["held"] == ["store"] and flight["failure"] is None
    with pytest.raises(InputError, match="no body"):
        mpi_overset.check(two_cylinders(tmp_path, 1, 1, velocity=[1, 0, 0], parent="wing"))
