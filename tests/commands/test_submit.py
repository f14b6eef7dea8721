"""Job scripts, as text and on a real SLURM."""

import json
import math
import os
import shutil
import subprocess
import sys

import pytest

from launch.tools.workloads import bump
from mpi_overset.cli.main import main
from mpi_overset.parallel import comm
from mpi_overset.parallel.slurm import duration, time_limit

from support import ENVIRONMENT, ROOT, summary, table, wait_for

ENDLESS = {"method": "explicit", "iterations": 10**7, "cfl": 1e-3}


def test_slurm_durations():
    forms = {"90": 5400, "1:30": 90, "2:00:05": 7205, "1-2": 93600, "1-0:30": 88200, "1-0:0:7": 86407, "soon": None}
    assert {text: duration(text) for text in forms} == forms


def test_each_way_to_ask_for_no_time_limit(tmp_path, capsys):
    assert {time_limit(text) for text in ("0", "0:00", "0-0", "-1", "UNLIMITED", "infinite")} == {math.inf}
    assert main(["submit", str(bump(tmp_path, (6, 3, 3))), "--dry-run", "--launcher=srun", "--time", "-1"]) == 0
    assert "#SBATCH --time=-1\n" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("library", "launcher", "warning"),
    [
        ("MPICH Version: 4.3.0\n", "srun --mpi=pmi2", ""),
        ("Open MPI v5.0.5\n", "srun --mpi=pmix", ""),
        ("MPI VERSION    : CRAY MPICH version 8.1.25\n", "srun", ""),
        ("Intel(R) MPI Library 2021.9\n", "srun --mpi=pmi2", "'Intel(R) MPI Library 2021.9', is not one"),
        ("", "srun --mpi=pmi2", "no MPI library loads here"),
    ],
)
def test_the_launcher_suits_the_library_or_is_called_a_guess(tmp_path, capsys, monkeypatch, library, launcher, warning):
    monkeypatch.setattr(comm, "library", lambda: library)
    assert main(["submit", str(bump(tmp_path, (6, 3, 3))), "--dry-run", "-n", "4"]) == 0
    script, told = capsys.readouterr()
    assert f"\n{launcher} -n 4 " in script
    assert warning in told
    assert ("--launcher" in told) == bool(warning)


def test_the_default_time_limit_is_the_environment_s(tmp_path, capsys, monkeypatch):
    words = ["submit", str(bump(tmp_path, (6, 3, 3))), "--dry-run", "--launcher=srun"]
    monkeypatch.setenv("SBATCH_TIMELIMIT", "5")
    assert main(words) == 0
    script, told = capsys.readouterr()
    assert ("#SBATCH --time=5\n" in script, "--signal" in script, told) == (True, False, "")
    monkeypatch.setenv("SBATCH_TIMELIMIT", "5\ntouch made")
    assert main(words) == 2
    assert "SBATCH_TIMELIMIT: '5\\ntouch made' is not a time limit" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("template", "option", "warning"),
    [
        ("run", "--ntasks=8", "the script starts 2; use -n 8"),
        ("run", "--ntasks=2", ""),
        ("requeue", "--array=1-3", "the same run in one folder"),
        ("polar", "--array=0-2", "numbered from 1 to 3"),
        ("polar", "--array=1,4", "numbered from 1 to 3"),
        ("polar", "--array=1-3:2%10", ""),
    ],
)
def test_an_option_that_the_script_does_not_follow_draws_a_warning(tmp_path, capsys, template, option, warning):
    words = ["submit", str(bump(tmp_path, (6, 3, 3))), "--dry-run", "--launcher=srun", "-n", "2"]
    assert main([*words, "--set=sweep.alpha=[0, 1, 2]", "--template", template, f"--sbatch={option}"]) == 0
    told = capsys.readouterr().err
    assert (warning in told, bool(told)) == (True, bool(warning))


def test_sbatch_s_own_warnings_are_shown(tmp_path, capsys, monkeypatch):
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho 'sbatch: setting nnodes to 1' >&2\necho Submitted batch job 7\n")
    (tmp_path / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["submit", str(bump(tmp_path, (6, 3, 3))), "--launcher=srun", "-o", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().err == "sbatch: setting nnodes to 1\n"


class Attempts:
    """A job script, run as SLURM would run it at first and after each requeue."""

    def __init__(self, capsys, case, out, *options):
        # The launcher drops `-n 1`, and with $DIE it stands for a node that fails before the program starts.
        launcher = """sh -c '[ -z "$DIE" ] && shift 2 && exec "$@"' sh"""
        assert main(["submit", str(case), "-o", str(out), "--launcher", launcher, "--dry-run", *map(str, options)]) == 0
        self.script = capsys.readouterr().out

    def run(self, job, requeues, **more):
        variables = {"SLURM_JOB_ID": str(job), "SLURM_RESTART_COUNT": str(requeues), "SLURM_CONF": os.devnull}
        done = subprocess.run(
            ["bash", "-c", self.script], capture_output=True, text=True, env=ENVIRONMENT | variables | more
        )
        assert done.returncode == (1 if "DIE" in more else 0), done.stderr
        return "Resuming from the checkpoint" in done.stdout


@pytest.mark.parametrize("earlier_job", [6, 7], ids=["another number", "the same number"])
@pytest.mark.slow
def test_a_requeued_job_does_not_resume_an_earlier_job(tmp_path, capsys, earlier_job):
    job = Attempts(capsys, bump(tmp_path, (6, 3, 3), solver={"iterations": 2}), tmp_path / "out")
    job.run(earlier_job, 0)
    job.run(7, 0, DIE="yes")
    assert not job.run(7, 1)
    assert (tmp_path / "out/previous/solution.h5").exists()


def test_a_job_requeued_before_its_first_checkpoint_starts_as_it_was_asked_to(tmp_path, capsys):
    case, out = bump(tmp_path, (6, 3, 3), solver={"iterations": 2}), tmp_path / "out"
    assert main(["run", str(case), "-o", str(tmp_path / "first")]) == 0
    capsys.readouterr()
    job = Attempts(capsys, case, out, "--restart", tmp_path / "first/solution.h5")
    assert job.run(7, 0)
    (out / "solution.h5").unlink()
    assert job.run(7, 1)


@pytest.mark.parametrize("sweep", [{}, {"mach": [0.3, 0.4]}], ids=["one point", "sweep"])
@pytest.mark.slow
def test_a_job_requeued_after_it_finished_changes_no_result(tmp_path, capsys, sweep):
    job, out = Attempts(capsys, bump(tmp_path, (6, 3, 3), sweep=sweep), tmp_path / "out"), tmp_path / "out"
    assert not job.run(7, 0)
    before = {path: path.read_bytes() for path in [*out.rglob("*.csv"), *out.rglob("*.q")]}
    assert job.run(7, 1)
    assert summary(out)["converged"]
    assert [path for path, data in before.items() if path.read_bytes() != data] == []
    assert not list(out.rglob("previous"))


@pytest.mark.parametrize("template", ["run", "requeue", "polar", "scaling"])
def test_awkward_text_reaches_the_launcher_as_it_was_typed(tmp_path, template, capsys):
    folder = tmp_path / "it's $(touch made) `é` @RANKS@\n#SBATCH --x"
    case, name = bump(folder, (6, 3, 3), sweep={"alpha": [1, 2]}), "boundaries.1.name=\"a';touch made;'$HOME\""
    launcher = f"{sys.executable} -c 'import json, sys; print(json.dumps(sys.argv))'"
    options = ["--set", name, "--template", template, "--launcher", launcher, "--dry-run"]
    assert main(["submit", str(case), "-o", str(folder / "out"), *options]) == 0
    script = capsys.readouterr().out
    environment = ENVIRONMENT | {"SLURM_ARRAY_TASK_ID": "2"}
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=environment)
    words = json.loads(done.stdout.splitlines()[0])
    assert {str(case), f"--set={name}"} <= set(words)
    assert any(word.startswith(f"--output={folder}/out") for word in words)
    assert "#SBATCH --x" not in script[: script.index("\n\n")]
    assert not [*tmp_path.rglob("made"), *ROOT.glob("made"), *folder.glob("out")]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--partition=a\nrm -rf x", "cannot go into a job script"),
        ("--time=soon", "not a time limit"),
        ("--template=polar", "needs a sweep"),
        ("--template=reqeue", "did you mean 'requeue'"),
        ("--set=flow.mach=-1", "must be at least 0"),
    ],
)
def test_a_bad_request_is_refused_before_it_queues(tmp_path, option, words, capsys):
    assert main(["submit", str(bump(tmp_path, (6, 3, 3))), "--dry-run", option]) == 2
    assert words in capsys.readouterr().err


@pytest.fixture(scope="module")
def slurm():
    """Runs a command on a one-node cluster, and returns what it printed."""
    if not all(shutil.which(name, path=f"{ENVIRONMENT['PATH']}:/usr/sbin") for name in ("slurmd", "sbatch", "munged")):
        pytest.skip("SLURM is not installed")
    command, pipe = [ROOT / "launch/tools/one_node_slurm", "sh", "-c", 'echo "$SLURM_CONF"; cat'], subprocess.PIPE
    with subprocess.Popen(command, env=ENVIRONMENT, stdin=pipe, stdout=pipe, text=True) as cluster:
        environment = ENVIRONMENT | {"SLURM_CONF": cluster.stdout.readline().strip()}
        assert environment["SLURM_CONF"], "the cluster did not start"

        def call(*words, status=0):
            done = subprocess.run(list(map(str, words)), env=environment, capture_output=True, text=True, timeout=200)
            assert done.returncode == status, done.stderr
            return done.stdout + done.stderr

        yield call


def submit(slurm, case, out, *options):
    return slurm("mpi-overset", "submit", case, "-o", out, *options).split()[3]


def drain(slurm):
    wait_for(lambda: not slurm("squeue", "-h"))


def test_a_job_runs_on_its_ranks(tmp_path, slurm):
    submit(slurm, bump(tmp_path, (24, 6, 6)), tmp_path / "my results", "-n", 2)
    drain(slurm)
    assert (summary(tmp_path / "my results")["ranks"], summary(tmp_path / "my results")["converged"]) == (2, True)


def test_tasks_that_srun_leaves_alone_are_refused_once(tmp_path, slurm):
    told = slurm("srun", "-n", 2, "--mpi=none", "mpi-overset", "check", bump(tmp_path, (6, 3, 3)), status=2)
    assert told.count("srun --mpi=pmi2") == 1


def test_a_signalled_job_requeues_and_resumes_but_a_cancelled_one_ends(tmp_path, slurm):
    out, case = tmp_path / "out", bump(tmp_path, (24, 6, 6), solver=ENDLESS, checkpoint={"iterations": 50})
    job = submit(slurm, case, out, "-n", 2, "--template", "requeue")
    wait_for((out / "solution.h5").exists)
    slurm("scancel", "--signal=USR1", job)
    wait_for(lambda: slurm("squeue", "-h", "-o", "%T").strip() == "PENDING")
    stopped = summary(out)
    wait_for(lambda: "Resuming from the checkpoint\n" in (out / f"slurm-{job}.log").read_text())
    wait_for(lambda: len(table(out / "history.csv")["iteration"]) > stopped["iterations"] + 1)
    slurm("scancel", job)
    drain(slurm)
    assert (stopped["stopped_by"], summary(out)["stopped_by"]) == ("SIGUSR1", "SIGTERM")
    assert table(out / "history.csv")["iteration"].tolist() == list(range(summary(out)["iterations"] + 1))


@pytest.mark.parametrize(
    ("template", "ranks", "point", "log"),
    [("run", 2, ".", "slurm-{}.log"), ("polar", 1, "points/001", "slurm-{}-1.log")],
)
def test_a_job_that_slurm_requeues_resumes_and_adds_to_its_log(tmp_path, slurm, template, ranks, point, log):
    sweep = {"mach": [0.4]} if template == "polar" else {}
    case = bump(tmp_path, (24, 6, 6), solver=ENDLESS, checkpoint={"iterations": 50}, sweep=sweep)
    job = submit(slurm, case, tmp_path / "out", "-n", ranks, "--template", template, "--time", 0)
    out, log = tmp_path / "out" / point, tmp_path / "out" / log.format(job)
    wait_for((out / "history.csv").exists)
    assert slurm("squeue", "-h", "-o", "%l").strip() == "UNLIMITED"
    slurm("scontrol", "requeue", job)
    wait_for(lambda: slurm("squeue", "-h", "-o", "%T").strip() == "PENDING")
    reached, first_log = table(out / "history.csv")["iteration"][-1], log.read_text()
    wait_for(lambda: "Resuming from the checkpoint\n" in log.read_text())
    wait_for(lambda: table(out / "history.csv")["iteration"][-1] > reached)
    slurm("scancel", job)
    drain(slurm)
    assert "1 block" in first_log
    assert log.read_text().startswith(first_log)
    assert table(out / "history.csv")["iteration"].tolist() == list(range(summary(out)["iterations"] + 1))
    assert not (out / "previous").exists()


def test_sbatch_variables_yield_to_the_script_and_otherwise_apply(tmp_path, slurm):
    overriding = ["SBATCH_TIMELIMIT=3", "SBATCH_PARTITION=none", "SBATCH_OUTPUT=other.log", "SBATCH_ARRAY_INX=1-2"]
    options = ["-o", tmp_path / "out", "--time", 7, "--partition", "all", "--sbatch=--hold"]
    told = slurm(
        "env", *overriding, "SBATCH_ACCOUNT=ours", "mpi-overset", "submit", bump(tmp_path, (6, 3, 3)), *options
    )
    job = told.split()[3]
    shown = slurm("scontrol", "show", "job", job).split()
    slurm("scancel", job)
    assert {"TimeLimit=00:07:00", "Partition=all", "Account=ours", f"StdOut={tmp_path}/out/slurm-{job}.log"} <= set(
        shown
    )
    assert not any(word.startswith("ArrayJobId") for word in shown)
    assert told.count("warning: ") == 4
    assert all(setting.partition("=")[0] in told for setting in overriding)


def test_a_job_knows_its_time_limit(slurm):
    script = "from mpi_overset.parallel.slurm import seconds_left; print(seconds_left())"
    assert 250 < float(slurm("srun", "--quiet", "--time=5", sys.executable, "-c", script)) <= 300


def test_a_job_array_makes_a_polar(tmp_path, slurm):
    submit(slurm, bump(tmp_path, (12, 4, 4), sweep={"mach": [0.3, 0.5, 0.4]}), tmp_path / "out", "--template", "polar")
    drain(slurm)
    assert table(tmp_path / "out/polar.csv")["mach"].tolist() == [0.3, 0.5, 0.4]


@pytest.mark.slow
def test_a_scaling_study_makes_its_table(tmp_path, slurm):
    submit(slurm, bump(tmp_path, (24, 6, 6)), tmp_path / "out", "-n", 2, "--template", "scaling")
    drain(slurm)
    assert [row["ranks"] for row in json.loads((tmp_path / "out/scaling.json").read_text())] == [1, 2]
