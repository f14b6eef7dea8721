"""Peak memory and seconds per phase of whole commands on one rank: python launch/bench_memory.py"""

import json
import os
import subprocess
import sys
import tempfile

import workloads


def measure(title, command, case):
    process = subprocess.Popen(
        [sys.executable, "-m", "mpi_overset", command, case, "-o", case.parent], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{title}: the command failed")
    found = json.loads((case.parent / "summary.json").read_text())
    phases = ", ".join(f"{phase} {seconds:.1f} s" for phase, seconds in found["seconds"].items())
    cycles = f"; {found['iterations']} cycles" if command == "run" else ""
    print(f"{title}: {usage.ru_maxrss / 1024:.0f} MiB; {phases}{cycles}", flush=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        measure("Tiny spheres, to compile", "connect", workloads.spheres(f"{folder}/tiny", "tiny"))
        for size in ("small", "large"):
            measure(f"Spheres, {size}", "connect", workloads.spheres(f"{folder}/{size}", size))
        for cells in ((32, 16, 16), (128, 64, 64)):
            measure(f"Bump, {cells}", "run", workloads.bump(f"{folder}/{cells[0]}", cells, solver={"orders": 6}))


if __name__ == "__main__":
    main()
