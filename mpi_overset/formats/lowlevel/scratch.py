"""Arrays kept in files that all ranks see. A rank maps one while it needs it, and pays only for what it touches."""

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
class _StoredArray:
    """Where an array lies in a scratch file."""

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


class _StoredArrays(Sequence[Array]):
    def __init__(self, stored: list[_StoredArray]):
        self._stored = stored

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, number: Any) -> Any:
        return self._stored[number].mapped()


class _StoredBlock(Block):
    """A block that maps its nodes when asked for them. It is frozen, so its attributes are set through `vars`."""

    _nodes: _StoredArray
    _iblank: _StoredArray | None

    def __init__(self, block: Block, nodes: _StoredArray, iblank: _StoredArray | None):
        vars(self).update(name=block.name, digest=block.digest, bounds=block.bounds, _nodes=nodes, _iblank=iblank)

    @property
    def xyz(self) -> Array:
        return self._nodes.mapped()

    @property
    def iblank(self) -> Array | None:
        return self._iblank.mapped() if self._iblank else None

    @property
    def shape(self) -> Index:
        return index3(self._nodes.shape[:3])

    def named(self, name: str) -> Block:
        other = copy.copy(self)
        vars(other)["name"] = name
        return other


class ScratchFiles:
    """Stores arrays and blocks in a folder, and returns stand-ins that are small to send between ranks.

    The stand-ins are read-only, since a write could not reach the other ranks.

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
        if self.folder is None:
            return [_read_only(array) for array in arrays]
        return _StoredArrays([self._store(array) for array in arrays])

    def block(self, block: Block) -> Block:
        if isinstance(block, _StoredBlock):
            return block
        iblank = block.iblank
        if self.folder is None:
            return replace(block, xyz=_read_only(block.xyz), iblank=None if iblank is None else _read_only(iblank))
        return _StoredBlock(block, self._store(block.xyz), None if iblank is None else self._store(iblank))

    def _store(self, array: Array) -> _StoredArray:
        assert self.folder is not None
        if self._file is None or self._length >= FILE_BYTES:
            self._file = self.folder.absolute() / uuid.uuid4().hex
            self._length = 0
        with writing(self.folder):
            with contextlib.suppress(FileExistsError):
                self.folder.mkdir()
            with self._file.open("ab") as file:  # closing it is what shows the data to other nodes on NFS
                file.write(bytes(-file.tell() % ALIGNMENT))
                offset = file.tell()
                file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        self._length = offset + array.nbytes
        return _StoredArray(self._file, offset, array.shape, array.dtype)
