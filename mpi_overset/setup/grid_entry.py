"""What one entry in a case's `grids` gives, whether it is read or generated."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..case.flow_schema import Boundary, Point
from ..case.grid_schema import GridSpec
from ..core.errors import InputError
from ..formats.metadata import FileMetadata
from ..mesh.block import Block


@dataclass(frozen=True)
class GridEntry:
    blocks: list[Block]
    boundaries: list[Boundary] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # where a file states what its nodes belie
    holds: tuple[Point, ...] | None = None  # of an automatic box: the bounds of a path
    # Of a file only:
    flavour: str = ""
    names_in_file: Sequence[str] = ()
    metadata: FileMetadata = field(default_factory=FileMetadata)


def block_names(spec: GridSpec, defaults: list[str]) -> list[str]:
    """The entry's own `names`, if it has them."""
    if spec.names and len(spec.names) != len(defaults):
        raise InputError(f"{spec.origin}: 'names' lists {len(spec.names)}, but the grid has {len(defaults)} blocks")
    return list(spec.names) or defaults
