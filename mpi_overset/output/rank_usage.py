"""What each rank had to do in a run, and the time and memory that it needed."""

import contextlib
import math
import re
import resource
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..setup.solvers.base import FlowSolver


def usage_by_rank(solver: FlowSolver, iteration_seconds: Mapping[str, float]) -> list[dict[str, Any]]:
    """Called on all ranks; the rows are on rank 0."""
    layout, exchange = solver.level.layout, solver.level.exchange
    own = {
        "parts": len(layout.mine),
        "cells": sum(math.prod(layout.slots[n].cells) for n in layout.mine),
        "messages": exchange.messages,
        "values": exchange.values_sent,
        **iteration_seconds,
        "memory_mib": peak_mib(),
    }
    return solver.comm.gather(own)


def peak_mib() -> float:
    """Of this process. The portable count starts from that of the parent, so Linux's own is tried first."""
    with contextlib.suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(found[1]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)
