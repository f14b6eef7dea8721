"""Kill runs at random moments, resume them, and compare with an unbroken run.

    python launch/validation/kill_and_resume.py [--moving]

Every other run is killed just as it is seen to be writing its checkpoint. It exits 1 if any result differs.
With --moving, the case is the example `drop`, whose store falls free and moves its hole.
"""

import argparse
import contextlib
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import yaml

from launch.tools import workloads

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
PARTIAL_CHECKPOINT = ".solution.h5.*"  # its name until it is whole


class Outcome(NamedTuple):
    seconds: float  # until the kill
    had_checkpoint: bool
    was_writing: bool
    is_same: bool


def process_tree(pid):
    """A process's descendants, and then itself."""
    try:
        children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))
    except OSError:  # it has ended
        return []
    tree = []
    for child in children.split():
        tree += process_tree(int(child))
    return [*tree, pid]


def kill_tree(process):
    """A launcher puts its ranks in sessions of their own, so a signal to its group would not reach them."""
    if process.poll() is None:
        for pid in process_tree(process.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
    process.communicate()


def start(case, folder, ranks, *more):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, "-m", "mpi_overset", "run", case, "-o", folder, *more]
    return subprocess.Popen(command, env=workloads.ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def results(process, folder):
    """The bytes of a run's results, once it has ended."""
    _, errors = process.communicate()
    if process.returncode:
        sys.exit(f"{folder}: {errors.decode()}")
    names = ["history.csv", "solution.q", "surface.csv", *(path.name for path in folder.glob("bodies.csv"))]
    return [(folder / name).read_bytes() for name in names]


def wait_for_lock(process, folder):
    """Until the run has taken its folder. A kill before that would leave nothing to resume."""
    lock = folder / ".lock"
    while process.poll() is None:
        with contextlib.suppress(FileNotFoundError):
            if lock.stat().st_size:
                return
        time.sleep(0.001)


def is_writing(folder):
    return any(folder.glob(PARTIAL_CHECKPOINT))


def seconds_to_run(case, folder, ranks):
    process = start(case, folder, ranks)
    wait_for_lock(process, folder)
    began = time.monotonic()
    results(process, folder)
    return time.monotonic() - began


def falling_store(folder, ranks):
    case = yaml.safe_load((workloads.CASES / "drop/case.yaml").read_text())
    case["solver"] = {"time": 0.16, "time_step": 0.004, "split": ranks}
    return workloads.write_case(folder, **case | {"checkpoint": {"iterations": 2}, "output": {}})


def trials(folder, count, ranks, size=None, seed=0, is_moving=False):
    """On the bump with `size` cells, or else on the overset spheres. A run resumes on a random number of ranks."""
    settings = {"solver": {"iterations": 30, "orders": 14, "split": ranks}, "checkpoint": {"iterations": 2}}
    if is_moving:
        case = falling_store(folder, ranks)
    else:
        case = workloads.bump(folder, size, **settings) if size else workloads.spheres(folder, "tiny", **settings)
    expected = results(start(case, folder / "whole", ranks), folder / "whole")
    duration = seconds_to_run(case, folder / "timed", ranks)  # the first run may have compiled
    chance = random.Random(seed)
    outcomes = []
    for number in range(count):
        out = folder / str(number)
        delay = chance.uniform(0, 0.85 * duration)
        process = start(case, out, ranks)
        wait_for_lock(process, out)
        time.sleep(delay)
        if number % 2 == 0:
            while process.poll() is None and not is_writing(out):
                time.sleep(0.001)
        kill_tree(process)
        had_checkpoint = (out / "solution.h5").exists()
        was_writing = is_writing(out)
        resumed = results(start(case, out, chance.randint(1, ranks), "--restart"), out)
        outcomes.append(Outcome(round(delay, 2), had_checkpoint, was_writing, resumed == expected))
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--moving", action="store_true", help="kill a run in time, with a free body")
    is_moving = parser.parse_args().moving
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = trials(Path(scratch), count=20, ranks=2, is_moving=is_moving)
    print(*outcomes, sep="\n")
    same = sum(outcome.is_same for outcome in outcomes)
    print(f"{same} of {len(outcomes)} resumed to the same bytes")
    return 0 if same == len(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
