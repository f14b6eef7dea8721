"""The `init` command: a commented starter case for a user's grid."""

import os
from pathlib import Path
from typing import Any

import yaml

from ..case import bcinp, overflow
from ..formats import plot3d
from ..formats.text import write_text
from ..mesh.errors import InputError


def _inline(value: Any) -> str:
    return yaml.safe_dump(value, default_flow_style=True, sort_keys=False, width=10**6, allow_unicode=True).strip()


def init(grid: Path, overflow_input: Path | None, target: Path) -> list[str]:
    """Write the case, and return notes for the user."""
    if target.exists():
        raise InputError(f"{target}: it exists already; move it, or name another file with -o")
    given = overflow.read(overflow_input) if overflow_input else None
    blocks = plot3d.read_grid(grid).blocks
    names, conditions = [block.name for block in blocks], bcinp.Conditions()
    if given:
        names, conditions = overflow.apply(given, blocks)
    lines = [f"# {' '.join(note.split())}" for note in conditions.notes]
    lines += ["grids:", f"  - {_inline({'file': os.path.relpath(grid, target.parent), 'names': names})}"]
    lines += [
        "",
        "# Matched and collapsed faces are found. Any other face that is not listed is an overset boundary where",
    ]
    lines += ["# grids overlap, and a far field where none do; 'mpi-overset check' lists them.", "boundaries:"]
    lines += [f"  - {_inline(boundary)}" for boundary in conditions.boundaries]
    if not conditions.boundaries:
        lines.append(f"  # - {_inline({'block': names[0], 'face': 'jmin', 'type': 'wall'})}")
    flow = {"mach": 0.5, "alpha": 0.0} if not given or not given.flow.get("mach") else given.flow
    lines += ["", f"flow: {_inline(flow)}", "reference: {area: 1.0, length: 1.0, point: [0.25, 0.0, 0.0]}"]
    if conditions.volumes:
        lines += ["overset:", "  volumes:", *(f"    - {_inline(volume)}" for volume in conditions.volumes)]
    write_text(target, "\n".join(lines) + "\n")
    return conditions.notes
