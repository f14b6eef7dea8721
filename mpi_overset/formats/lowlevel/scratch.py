"""Arrays parked in files that all ranks see. A rank maps one while it needs it, and pays only for what it touches."""

import contextlib
import copy
import os
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...mesh.block import Block, Index, index3
from .mapping import mapped_array
from .text import writing

FILE_BYTES = 2**26  # a rank adds arrays to one file until it is this long, so many blocks make few files
ALIGNMENT = 64


@dataclass(frozen=True)
class _Parked:
    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def mapped(self) -> Array:
        if 0 in self.shape:
            return _read_only(np.zeros(self.shape, self.dtype))
        try:
            return mapped_array(self.path, self.offset, self.shape, self.dtype)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be read on {os.uname().nodename} ({error.strerror}); "
                "choose with -o a folder that every node sees"
            ) from None


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class _Arrays(Sequence[Array]):
    def __init__(self, parked: list[_Parked]):
        self._parked = parked

    def __len__(self) -> int:
        return len(self._parked)

    def __getitem__(self, number: Any) -> Any:
        return self._parked[number].mapped()


class _ParkedBlock(Block):
    _nodes: _Parked
    _blanks: _Parked | None

    def __init__(self, block: Block, nodes: _Parked, blanks: _Parked | None):
        vars(self).update(name=block.name, digest=block.digest, bounds=block.bounds, _nodes=nodes, _blanks=blanks)

    @property
    def xyz(self) -> Array:
        return self._nodes.mapped()

    @property
    def iblank(self) -> Array | None:
        return self._blanks.mapped() if self._blanks else None

    @property
    def shape(self) -> Index:
        return index3(self._nodes.shape[:3])

    def named(self, name: str) -> Block:
        vars(other := copy.copy(self))["name"] = name
        return other


class ScratchFiles:
    """What it returns is small to send, and read-only: a write could not reach the other ranks.

    With no folder, arrays stay in memory. They are read-only there too, so that one rank behaves as several do.
    """

    def __init__(self, folder: Path | None = None):
        self.folder = folder
        self._file: Path | None = None
        self._length = 0

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy on another rank must write to files of its own."""
        return ScratchFiles, (self.folder,)

    def arrays(self, arrays: Iterable[Array]) -> Sequence[Array]:
        return _Arrays(list(map(self._park, arrays))) if self.folder else list(map(_read_only, arrays))

    def block(self, block: Block) -> Block:
        if isinstance(block, _ParkedBlock):
            return block
        iblank = block.iblank
        if self.folder is None:
            return replace(block, xyz=_read_only(block.xyz), iblank=None if iblank is None else _read_only(iblank))
        return _ParkedBlock(block, self._park(block.xyz), None if iblank is None else self._park(iblank))

    def _park(self, array: Array) -> _Parked:
        assert self.folder is not None
        if self._file is None or self._length >= FILE_BYTES:
            self._file, self._length = self.folder.absolute() / uuid.uuid4().hex, 0
        with writing(self.folder):
            with contextlib.suppress(FileExistsError):
                self.folder.mkdir()
            with self._file.open("ab") as file:  # closing it is what shows the data to other nodes on NFS
                file.write(bytes(-file.tell() % ALIGNMENT))
                offset = file.tell()
                file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        self._length = offset + array.nbytes
        return _Parked(self._file, offset, array.shape, array.dtype)
