"""Kill runs at random moments, resume them, and compare with an unbroken run.

Every other run is killed just as it is seen to be writing its checkpoint.
"""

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

from launch.tools import workloads

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


class Outcome(NamedTuple):
    seconds: float
    had_checkpoint: bool
    was_writing: bool
    is_same: bool


def kill_tree(process):
    """A launcher puts its ranks in sessions of their own."""

    def family(pid):
        with contextlib.suppress(OSError):
            children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))
            return [member for child in children.split() for member in family(int(child))] + [pid]
        return []

    for pid in family(process.pid) if process.poll() is None else ():
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.communicate()


def start(case, folder, ranks, *more):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, "-m", "mpi_overset", "run", case, "-o", folder, *more]
    return subprocess.Popen(command, env=workloads.ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def results(process, folder):
    told = process.communicate()[1]
    if process.returncode:
        sys.exit(f"{folder}: {told.decode()}")
    return [(folder / name).read_bytes() for name in ("history.csv", "solution.q", "surface.csv")]


def await_file(process, folder, pattern):
    while process.poll() is None and not any(path.stat().st_size for path in folder.glob(pattern)):
        time.sleep(0.001)


def trials(folder, count, ranks, size=None, seed=0):
    settings = {"solver": {"iterations": 30, "orders": 14, "split": ranks}, "checkpoint": {"iterations": 2}}
    case = workloads.bump(folder, size, **settings) if size else workloads.spheres(folder, "tiny", **settings)
    expected, chance = results(start(case, folder / "whole", ranks), folder / "whole"), random.Random(seed)
    await_file(process := start(case, folder / "timed", ranks), folder / "timed", ".lock")
    began = time.monotonic()
    results(process, folder / "timed")
    length, outcomes = time.monotonic() - began, []
    for number in range(count):
        out, delay = folder / str(number), chance.uniform(0, 0.85 * length)
        await_file(process := start(case, out, ranks), out, ".lock")
        time.sleep(delay)
        while number % 2 == 0 and process.poll() is None and not any(out.glob(".solution.h5.*")):
            time.sleep(0.001)
        kill_tree(process)
        state = (out / "solution.h5").exists(), any(out.glob(".solution.h5.*"))
        found = results(start(case, out, chance.randint(1, ranks), "--restart"), out)
        outcomes.append(Outcome(round(delay, 2), *state, found == expected))
    return outcomes


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*(done := trials(Path(scratch), count=20, ranks=2)), sep="\n")
    print(f"{sum(each.is_same for each in done)} of {len(done)} resumed to the same bytes")
    sys.exit(not all(each.is_same for each in done))
