"""Any grid file, whatever its format."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from ..mesh.block import Block, Index
from ..mesh.errors import InputError
from . import gmbe, nmf
from .cgns.reader import CgnsFile
from .cgns.tree import storage
from .compressed import plain_name
from .mercury import MercuryGrid
from .plot3d import GridFile
from .plot3d_flavours import is_text
from .stated import Stated
from .text import is_compressed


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


def open_grid(path: Path, layout: str | None = None, surfaces: bool = False) -> AnyGrid:
    """MERCURY's layout is tried if it is asked for, or if no flavour of PLOT3D fits.

    With `surfaces`, a CGNS file's surface zones are kept beside its volume grid.
    """
    if layout or storage(path):
        return MercuryGrid(path) if layout else CgnsFile(path, surfaces)
    try:
        return GridFile(path)
    except InputError:
        with contextlib.suppress(InputError):
            return MercuryGrid(path)
        raise


def read_map(path: Path, shapes: Sequence[Index]) -> Stated:
    name = plain_name(path).name.lower()
    is_gmbe = path.is_file() and name.startswith(("relo", "bco")) and not name.endswith(".nmf")
    return (gmbe.read if is_gmbe else nmf.read)(path, shapes)


def is_dear_to_open(path: Path) -> bool:
    """Whether all of the file must be gone through before any block can be read."""
    return is_compressed(path) or storage(path) == "ADF" or is_text(path)
