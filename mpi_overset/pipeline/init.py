"""The `init` command: a commented starter case for a user's grid."""

import os
from pathlib import Path
from typing import Any

import yaml

from ..case import bcinp, overflow, yaml_case
from ..case.deck import as_entry
from ..case.labels import place_of
from ..formats.text import write_text
from ..mesh.errors import InputError
from ..parallel.comm import Comm
from .assemble import assemble
from .guess import guess
from .sources import read_blocks


def _inline(value: Any) -> str:
    return yaml.safe_dump(value, default_flow_style=True, sort_keys=False, width=10**6, allow_unicode=True).strip()


def init(grid: Path, overflow_input: Path | None, target: Path, map_file: Path | None = None) -> list[str]:
    """Write the case, and return notes for the user."""
    if target.exists():
        raise InputError(f"{target}: it exists already; move it, or name another file with -o")
    if not (map_file or overflow_input) and grid.with_suffix(".nmf").is_file():
        map_file = grid.with_suffix(".nmf")
    files = {key: os.path.relpath(path, target.parent) for key, path in (("file", grid), ("map", map_file)) if path}
    absolute = {key: os.path.abspath(path) for key, path in (("file", grid), ("map", map_file)) if path}

    def case_of(entry: dict[str, Any], **more: Any) -> Any:
        return yaml_case.resolve(
            as_entry({"grids": [absolute | entry], **more}, str(overflow_input or grid)), target, {}
        )

    given, blocks = overflow.read(overflow_input) if overflow_input else None, read_blocks(case_of({})).blocks
    names, conditions = overflow.apply(given, blocks) if given else ([b.name for b in blocks], bcinp.Conditions())
    system = assemble(Comm(), case_of({"names": names}, boundaries=conditions.boundaries))
    notes, guesses = [*conditions.notes, *system.warnings], []
    for patch in sorted((patch for patch in system.grid.patches if patch.assumed), key=lambda patch: patch.region):
        if system.shapes[patch.region.block][patch.region.axis] > 1:
            kind, reason = guess(system.grid, patch)
            guesses.append(f"  # - {_inline(place_of(patch.region, system.grid.blocks) | {'type': kind})}  # {reason}")
    lines = [f"# {' '.join(note.split())}" for note in notes]
    lines += ["grids:", f"  - {_inline(files | {'names': names})}", ""]
    if imported := len(system.sources.boundaries) - len(system.case.boundaries):
        lines.append(f"# {imported} conditions come with the grid. An entry here replaces them where it lies.")
    lines.append(f"# Matched interfaces are found, not typed: there are {len(system.grid.interfaces)}.")
    if guesses:
        lines.append(
            "# These faces meet nothing, and each has a guess at its type. Correct it, and remove the first '#'."
        )
        lines.append("# A face left out is an overset boundary where grids overlap, and a far field where none do.")
        notes.append(f"{len(guesses)} faces have no condition yet; {target} lists a guess for each, as a comment")
    lines += ["boundaries:", *(f"  - {_inline(boundary)}" for boundary in conditions.boundaries), *guesses]
    flow = given.flow if given and given.flow.get("mach") else {"mach": 0.5, "alpha": 0.0, "up": system.case.flow.up}
    lines += ["", f"flow: {_inline(flow)}", "reference: {area: 1.0, length: 1.0, point: [0.25, 0.0, 0.0]}"]
    if conditions.volumes:
        lines += ["overset:", "  volumes:", *(f"    - {_inline(volume)}" for volume in conditions.volumes)]
    write_text(target, "\n".join(lines) + "\n")
    return notes
