"""The `convert` and `grid` commands: the same data in another file."""

import os
from pathlib import Path

from ..case.schema import Case
from ..formats import plot3d
from ..mesh.errors import InputError
from .assemble import read_blocks

UNFORMATTED = (".xyz", ".x", ".g", ".p3d")
TEXT = (".fmt", ".p3dfmt")


def write_grid(case: Case, target: Path) -> list[str]:
    """Write all of a case's blocks in the format that the name's ending asks for. Returns notes for the user."""
    suffix = target.suffix.lower()
    if suffix not in UNFORMATTED + TEXT:
        raise InputError(
            f"{target}: the ending does not name a grid format; use {', '.join(UNFORMATTED)} for unformatted PLOT3D, "
            f"or {', '.join(TEXT)} for text"
        )
    sources = read_blocks(case)
    for source in sources.flavours:
        _refuse_same(Path(source), target)
    (plot3d.write_text_grid if suffix in TEXT else plot3d.write_grid)(target, sources.blocks)
    return sources.notes


def convert_solution(source: Path, target: Path) -> None:
    _refuse_same(source, target)
    plot3d.write_solution(target, plot3d.read_solution(source))


def _refuse_same(source: Path, target: Path) -> None:
    if os.path.realpath(source) == os.path.realpath(target):
        raise InputError(f"{target}: this would replace the input; choose another name")
