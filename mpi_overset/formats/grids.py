"""Any grid file, whatever its format."""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from ..mesh.block import Block, Index
from .cgns_reader import CgnsFile, storage
from .plot3d import GridFile
from .plot3d_flavours import is_text
from .stated import Stated


class AnyGrid(Protocol):
    flavour: str
    note: str

    @property
    def names(self) -> Sequence[str]:
        """Empty if the format has none."""

    @property
    def shapes(self) -> Sequence[Index]: ...

    def block(self, number: int) -> Block: ...

    def stated(self) -> Stated: ...


def open_grid(path: Path) -> AnyGrid:
    return CgnsFile(path) if storage(path) else GridFile(path)


def is_dear_to_open(path: Path) -> bool:
    """Whether all of the file must be gone through before any block can be read."""
    return storage(path) == "ADF" or is_text(path)
