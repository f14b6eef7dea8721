"""Real MPI ranks."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from launch.tools.workloads import bump, spheres, write_case

from support import SIDES, cell_flow, cli, label, python, ring, square, summary

# Prints each rank's own exit status, which the launcher would merge.
EACH_STATUS = ("sh", "-c", '"$@"; echo "status $?"', "sh")


@pytest.mark.slow
def test_the_same_split_gives_the_same_files_on_any_number_of_ranks(tmp_path):
    case = spheres(tmp_path, "tiny", solver={"iterations": 8, "split": 3})
    for ranks in (1, 2, 3):
        cli("run", case, "-o", tmp_path / str(ranks), ranks=ranks)
        assert summary(tmp_path / str(ranks))["ranks"] == ranks
    assert summary(tmp_path / "1")["parts"] > 3
    for name in ("history.csv", "surface.csv", "solution.q", "grid.xyz"):
        assert len({(tmp_path / folder / name).read_bytes() for folder in "123"}) == 1, name


def test_xintout_is_the_same_on_any_number_of_ranks(tmp_path):
    case = spheres(tmp_path, "tiny")
    for ranks in (1, 3):
        cli("connect", case, "-o", tmp_path / str(ranks), ranks=ranks)
    assert (tmp_path / "1/XINTOUT").read_bytes() == (tmp_path / "3/XINTOUT").read_bytes()


@pytest.mark.parametrize(
    ("cells", "many", "parts"), [((32, 8, 8), 8, 8), ((6, 3, 3), 3, 1)], ids=["split", "ranks to spare"]
)
@pytest.mark.slow
def test_one_block_converges_to_the_serial_answer(tmp_path, cells, many, parts):
    case = bump(tmp_path, cells, solver={"orders": 10})
    for ranks in (1, many):
        cli("run", case, "-o", tmp_path / str(ranks), ranks=ranks)
    assert summary(tmp_path / str(many))["parts"] == parts
    assert np.allclose(cell_flow(tmp_path / "1")[0][0], cell_flow(tmp_path / str(many))[0][0], rtol=0, atol=1e-8)


def test_bad_input_is_told_once_and_fails_on_every_rank(tmp_path):
    done = cli("run", bump(tmp_path, (6, 3, 3)), "--set", "flow.mach=-2", ranks=2, wrapper=EACH_STATUS)
    assert done.stdout.count("status 2") == 2
    assert done.stderr.count("error:") == 1


def test_a_failure_on_rank_0_alone_reaches_every_rank(tmp_path):
    (tmp_path / "taken").write_text("")
    done = cli("run", bump(tmp_path, (6, 3, 3)), "-o", tmp_path / "taken/out", ranks=2, wrapper=EACH_STATUS)
    assert done.stdout.count("status 2") == 2


def test_orphans_stop_every_rank_before_the_first_iteration(tmp_path):
    blocks = {"body": ring(0.5, 1.5, 41, 11, centre=(2, 0)), "far": square(3, 41)}
    boundaries = [label("body", "jmin", "wall"), label("far", SIDES, "farfield")]
    case = write_case(tmp_path, blocks, boundaries=boundaries, flow={"mach": 0.3})
    done = cli("run", case, "-o", tmp_path / "out", ranks=2, wrapper=EACH_STATUS)
    assert done.stdout.count("status 3") == 2
    assert not (tmp_path / "out/history.csv").exists()
    assert "no grid covers it" in (tmp_path / "out/report.html").read_text()


def test_a_crash_on_one_rank_ends_the_others(tmp_path):
    script = f"""
import mpi_overset
from mpi_overset.flow.level import Level
residual = Level.residual
Level.residual = lambda self, *more: 1 / 0 if self.comm.rank == 1 else residual(self, *more)
mpi_overset.run({str(bump(tmp_path, (24, 6, 6)))!r}, {str(tmp_path / "out")!r})
"""
    done = python("-c", script, ranks=2)
    assert done.returncode != 0
    assert done.stderr.count("mpi-overset: error") == 1
    assert "rank 1 failed: ZeroDivisionError" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_bad_input_met_by_one_rank_in_mid_run_ends_the_others(tmp_path):
    script = f"""
import mpi_overset
from mpi_overset.flow.level import Level
residual = Level.residual
def failing(self, *more):
    if self.comm.rank == 1:
        raise mpi_overset.InputError("the file has gone")
    residual(self, *more)
Level.residual = failing
mpi_overset.run({str(bump(tmp_path, (24, 6, 6)))!r}, {str(tmp_path / "out")!r})
"""
    done = python("-c", script, ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("the file has gone") == 1


@pytest.mark.slow
def test_the_prediction_of_check_is_what_a_run_does(tmp_path):
    case = spheres(tmp_path, "tiny", solver={"iterations": 1})
    predicted = json.loads(cli("check", case, "--ranks", 3, "--json").stdout)["prediction"]["by_rank"]
    cli("run", case, "-o", tmp_path / "out", ranks=3)
    for ours, real in zip(predicted, summary(tmp_path / "out")["by_rank"], strict=True):
        assert [ours[key] for key in ("cells", "parts", "messages")] == [
            real[key] for key in ("cells", "parts", "messages")
        ]
        assert ours["values"] == pytest.approx(real["values"], rel=0.2)
    assert not (tmp_path / "out/.spool").exists()


def test_one_rank_of_a_node_compiles_and_the_other_loads(tmp_path):
    script = """
import numpy
from mpi_overset.mesh.geometry import cell_volumes
from mpi_overset.parallel.comm import world
world().allgather(0)
cell_volumes(numpy.zeros((2, 2, 2, 3)))
compiled = world().gather(len(cell_volumes.stats.cache_misses))
print(*sorted(compiled))
"""
    assert python("-c", script, ranks=2, MPI_OVERSET_CACHE=str(tmp_path)).stdout.split() == ["0", "1"]


@pytest.mark.slow
def test_open_mpi_gives_the_same_files(tmp_path):
    launcher, libraries = shutil.which("mpirun.openmpi"), list(Path("/usr/lib").glob("*/libmpi.so.40"))
    if not (launcher and libraries):
        pytest.skip("Debian's Open MPI is not installed")
    case, library = spheres(tmp_path, "tiny", solver={"iterations": 5}), {"MPI4PY_LIBMPI": str(libraries[0])}
    cli("run", case, "-o", tmp_path / "ours", ranks=2)
    cli("run", case, "-o", tmp_path / "open", wrapper=(launcher, "-n", "2"), **library)
    assert summary(tmp_path / "open")["ranks"] == 2
    assert (tmp_path / "open/solution.q").read_bytes() == (tmp_path / "ours/solution.q").read_bytes()
    assert "--mpi=pmix" in cli("submit", case, "--dry-run", **library).stdout


def test_one_process_started_by_hand_in_an_allocation_runs(tmp_path):
    case = bump(tmp_path, (6, 3, 3))
    assert "54 cells" in cli("check", case, SLURM_NTASKS="4", SLURM_PROCID="0").stdout
    assert "54 cells" in cli("check", case, SLURM_STEP_NUM_TASKS="4", SLURM_PTY_PORT="1").stdout


def test_tasks_that_each_believe_they_are_alone_are_refused(tmp_path):
    done = cli("check", bump(tmp_path, (6, 3, 3)), status=2, SLURM_STEP_NUM_TASKS="4")
    assert "each believes that it is alone" in done.stderr
