"""What the machine has only so many of: open files, and MPI's requests."""

import numpy as np
import pytest

from launch.tools.workloads import bump, write_case

from support import SIDES, box, cli, label, python, summary

FEW_FILES = ("sh", "-c", 'ulimit -n 64; exec "$@"', "sh")


def strip(folder, count):
    """Overlapping blocks in a row, in a uniform flow."""
    blocks = {f"b{n}": box((n, 0, 0), (n + 1.8, 1, 0), (13, 4, 1)) for n in range(count)}
    ends = [label("b0", "imin", "farfield"), label(f"b{count - 1}", "imax", "farfield")]
    boundaries = [label(list(blocks), SIDES[2:], "wall"), *ends]
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.5}, solver={"iterations": 1})


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.slow
def test_blocks_may_outnumber_the_files_that_can_be_open(tmp_path, ranks):
    case, out, limited = strip(tmp_path, 80), tmp_path / "out", {"ranks": ranks, "wrapper": FEW_FILES}
    cli("connect", case, "-o", tmp_path / "nodes", **limited)
    cli("run", case, "-o", out, **limited)
    cli("run", case, "-o", out, "--restart", **limited)
    cli("convert", out, tmp_path / "flow.vtm", **limited)
    for folder in (tmp_path / "nodes", out):
        found = summary(folder)["connectivity"]
        assert (len(found["blocks"]), found["orphans"]) == (80, 0)
    assert len(list(tmp_path.rglob("*.vts"))) == 80


@pytest.mark.slow
def test_runs_that_end_or_fail_leave_no_request_or_file_open_and_no_message_behind(tmp_path):
    script = f"""
import os
import mpi_overset
from mpi_overset.parallel.channels import Channels
from mpi_overset.parallel.comm import world
from mpi_overset.parallel.exchange import Exchange

made, kept, files, build, post = [], [], [], Channels.__init__, Exchange.post
Channels.__init__ = lambda self, *given: build(self, *given) or made.extend(self.requests)

def run():
    summary = mpi_overset.run({str(bump(tmp_path, (24, 6, 6), solver={"iterations": 3}))!r}, "out", quiet=True)
    return summary["cd"]

def fail_in_flight(self, values):
    if len(values) < 6:
        return post(self, values)
    if world().rank == 0:  # its message is never received, and its receive is never answered
        post(self, values * 2)
    raise mpi_overset.DivergenceError("in flight")

drags = [run()]
for _ in range(3):
    Exchange.post = fail_in_flight
    try:
        run()
    except mpi_overset.DivergenceError as error:
        kept.append(error)  # with its traceback, and so the solver
    Exchange.post = post
    assert made and not any(made), "a request was not freed"
    drags.append(run())
    assert not any(made), "a request was not freed"
    files.append(len(os.listdir("/proc/self/fd")))
assert len(kept) == 3 and len(set(files)) == 1, files
if world().rank == 0:
    print(*drags)
"""
    done = python("-c", script, ranks=2, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    drags = np.array(done.stdout.split(), float)
    assert drags.tolist() == [drags[0]] * 4
    assert drags[0] != 0


def test_grid_files_may_outnumber_the_files_that_can_be_open(tmp_path):
    cli("convert", strip(tmp_path, 80), tmp_path / "X_DIR")
    case = write_case(tmp_path / "split", grids=[{"file": str(path)} for path in sorted(tmp_path.glob("X_DIR/*.x"))])
    cli("convert", case, tmp_path / "all.xyz", wrapper=FEW_FILES)
    assert np.fromfile(tmp_path / "all.xyz", "<i4", 2)[1] == 80
