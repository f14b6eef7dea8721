"""Job scripts, as text and on a real SLURM."""

import json
import shutil
import subprocess
import sys

import pytest

from mpi_overset.cli.main import main
from mpi_overset.parallel.slurm import duration

from support import ENVIRONMENT, ROOT, summary, table, wait_for
from workloads import bump

ENDLESS = {"method": "explicit", "iterations": 10**7, "cfl": 1e-3}


def test_slurm_durations():
    forms = {"90": 5400, "1:30": 90, "2:00:05": 7205, "1-2": 93600, "1-0:30": 88200, "1-0:0:7": 86407, "soon": None}
    assert {text: duration(text) for text in forms} == forms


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
        ("--set=flow.mach=-1", "must be above 0"),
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
    command, pipe = [ROOT / "launch/one_node_slurm", "sh", "-c", 'echo "$SLURM_CONF"; cat'], subprocess.PIPE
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


def test_a_job_knows_its_time_limit(slurm):
    script = "from mpi_overset.parallel.slurm import seconds_left; print(seconds_left())"
    assert 250 < float(slurm("srun", "--quiet", "--time=5", sys.executable, "-c", script)) <= 300


def test_a_job_array_makes_a_polar(tmp_path, slurm):
    submit(slurm, bump(tmp_path, (12, 4, 4), sweep={"mach": [0.3, 0.5, 0.4]}), tmp_path / "out", "--template", "polar")
    drain(slurm)
    assert table(tmp_path / "out/polar.csv")["mach"].tolist() == [0.3, 0.5, 0.4]


def test_a_scaling_study_makes_its_table(tmp_path, slurm):
    submit(slurm, bump(tmp_path, (24, 6, 6)), tmp_path / "out", "-n", 2, "--template", "scaling")
    drain(slurm)
    assert [row["ranks"] for row in json.loads((tmp_path / "out/scaling.json").read_text())] == [1, 2]
