"""What a running job can learn of SLURM."""

import contextlib
import math
import os
import re
import subprocess
import time


def duration(text: str) -> float | None:
    """Seconds, from any of SLURM's forms: M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    if not (found := re.fullmatch(r"(?:(\d{1,5})-)?(\d{1,7}(?::\d{1,2}){0,2})", text, re.ASCII)):
        return None
    fields = [int(field) for field in found[2].split(":")]
    units = (3600, 60, 1) if found[1] or len(fields) == 3 else (60, 1)
    return 86400.0 * int(found[1] or 0) + sum(field * unit for field, unit in zip(fields, units, strict=False))


def time_limit(text: str) -> float | None:
    """Seconds, from what `sbatch --time` takes; infinite for any of its ways to ask for no limit."""
    if text.upper() in ("-1", "INFINITE", "UNLIMITED"):
        return math.inf
    seconds = duration(text)
    return math.inf if seconds == 0 else seconds


def seconds_left() -> float:
    """Before the job's time limit; infinite outside a job, or if SLURM will not say."""
    job, end = (os.environ.get(name, "") for name in ("SLURM_JOB_ID", "SLURM_JOB_END_TIME"))
    if not job.isdecimal():
        return math.inf
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        listing = subprocess.run(["squeue", "-h", "-j", job, "-o", "%A %L"], capture_output=True, text=True, timeout=20)
        # The number of an array's last task lists its other tasks too.
        if (found := re.search(rf"^{job} (\S+)", listing.stdout, re.MULTILINE)) is not None:
            return math.inf if (left := duration(found[1])) is None else left
    return float(end) - time.time() if end.isdecimal() else math.inf
