"""Any grid file, whatever its format."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from ..mesh.block import Block, Index
from ..mesh.errors import InputError
from . import gmbe, nmf
from .cgns_reader import CgnsFile, storage
from .mercury import MercuryGrid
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


def open_grid(path: Path, layout: str | None = None) -> AnyGrid:
    """MERCURY's layout is tried if it is asked for, or if no flavour of PLOT3D fits."""
    if layout or storage(path):
        return MercuryGrid(path) if layout else CgnsFile(path)
    try:
        return GridFile(path)
    except InputError:
        with contextlib.suppress(InputError):
            return MercuryGrid(path)
        raise


def read_map(path: Path, shapes: Sequence[Index]) -> Stated:
    is_gmbe = path.is_file() and path.name.lower().startswith(("relo", "bco")) and path.suffix.lower() != ".nmf"
    return (gmbe.read if is_gmbe else nmf.read)(path, shapes)


def is_dear_to_open(path: Path) -> bool:
    """Whether all of the file must be gone through before any block can be read."""
    return storage(path) == "ADF" or is_text(path)
