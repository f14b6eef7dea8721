"""Any grid file, whatever its format."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from ..core.errors import InputError
from ..mesh.block import Block, Index
from . import gmbe, nmf
from .cgns.reader import CgnsFile
from .cgns.tree import storage
from .lowlevel.compressed import plain_name
from .lowlevel.text import is_compressed
from .mercury import MercuryGrid
from .metadata import FileMetadata
from .plot3d import GridFile
from .plot3d_flavours import is_text


class AnyGrid(Protocol):
    """An open grid file. Its blocks are read when asked for."""

    flavour: str  # the format and its variant, in words
    note: str  # a warning about how the file was read; usually empty

    @property
    def names(self) -> Sequence[str]:
        """Empty if the format has none."""

    @property
    def shapes(self) -> Sequence[Index]: ...

    def block(self, number: int) -> Block: ...

    def metadata(self) -> FileMetadata: ...


def open_grid(path: Path, layout: str | None = None, surfaces: bool = False) -> AnyGrid:
    """MERCURY's layout is tried if it is asked for, or if no flavour of PLOT3D fits.

    With `surfaces`, a CGNS file's surface zones are kept beside its volume grid.
    """
    if layout:
        return MercuryGrid(path)
    if storage(path):
        return CgnsFile(path, surfaces)
    try:
        return GridFile(path)
    except InputError:
        with contextlib.suppress(InputError):
            return MercuryGrid(path)
        raise


def read_map(path: Path, shapes: Sequence[Index]) -> FileMetadata:
    """The conditions and interfaces in a neutral map file, or in GMBE's two files."""
    name = plain_name(path).name.lower()
    is_gmbe = path.is_file() and name.startswith(("relo", "bco")) and not name.endswith(".nmf")
    return gmbe.read(path, shapes) if is_gmbe else nmf.read(path, shapes)


def is_slow_to_open(path: Path) -> bool:
    """Whether all of the file must be gone through before any block can be read."""
    return is_compressed(path) or storage(path) == "ADF" or is_text(path)
