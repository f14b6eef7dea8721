"""What a running job can learn of SLURM."""

import contextlib
import math
import os
import re
import subprocess
import time


def duration(text: str) -> float | None:
    """Seconds, from any of SLURM's forms: M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    found = re.fullmatch(r"(?:(\d{1,5})-)?(\d{1,7}(?::\d{1,2}){0,2})", text, re.ASCII)
    if not found:
        return None
    days, clock = found.groups()
    fields = [int(field) for field in clock.split(":")]
    starts_with_hours = days or len(fields) == 3
    units = (3600, 60, 1) if starts_with_hours else (60, 1)
    return 86400.0 * int(days or 0) + sum(field * unit for field, unit in zip(fields, units, strict=False))


def time_limit(text: str) -> float | None:
    """Seconds, from what `sbatch --time` takes; infinite for any of its ways to ask for no limit."""
    if text.upper() in ("-1", "INFINITE", "UNLIMITED"):
        return math.inf
    seconds = duration(text)
    return math.inf if seconds == 0 else seconds


def seconds_left() -> float:
    """The time before the job's time limit; infinite outside a job, or if SLURM will not say."""
    job = os.environ.get("SLURM_JOB_ID", "")
    if not job.isdecimal():
        return math.inf
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        listing = subprocess.run(["squeue", "-h", "-j", job, "-o", "%A %L"], capture_output=True, text=True, timeout=20)
        # The number of an array's last task lists its other tasks too.
        found = re.search(rf"^{job} (\S+)", listing.stdout, re.MULTILINE)
        if found:
            left = duration(found[1])
            return math.inf if left is None else left
    end = os.environ.get("SLURM_JOB_END_TIME", "")
    return float(end) - time.time() if end.isdecimal() else math.inf
