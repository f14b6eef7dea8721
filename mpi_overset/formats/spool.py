"""Arrays parked in files that all ranks see. A rank maps one while it needs it, and pays only for what it touches."""

import contextlib
import copy
import mmap
import os
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..mesh.block import Array, Block, Index, index3
from ..mesh.errors import InputError
from .text import writing


@dataclass(frozen=True)
class _Parked:
    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype

    def mapped(self) -> Array:
        """It is unmapped when its last view goes."""
        if 0 in self.shape:
            return np.zeros(self.shape, self.dtype)
        try:
            with self.path.open("rb") as file:
                pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)  # kernels are compiled for writable arrays
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be read on {os.uname().nodename} ({error.strerror}); "
                "choose with -o a folder that every node sees"
            ) from None
        return np.ndarray(self.shape, self.dtype, pages)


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


@dataclass(frozen=True)
class Spool:
    """What it returns is small to send. With no folder, arrays stay in memory."""

    folder: Path | None = None

    def arrays(self, arrays: Iterable[Array]) -> Sequence[Array]:
        return _Arrays(list(map(self._park, arrays))) if self.folder else list(arrays)

    def block(self, block: Block) -> Block:
        if self.folder is None or isinstance(block, _ParkedBlock):
            return block
        return _ParkedBlock(block, self._park(block.xyz), None if block.iblank is None else self._park(block.iblank))

    def _park(self, array: Array) -> _Parked:
        assert self.folder is not None
        path = self.folder.absolute() / uuid.uuid4().hex
        with writing(self.folder):
            with contextlib.suppress(FileExistsError):
                self.folder.mkdir()
            with path.open("wb") as file:
                file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        return _Parked(path, array.shape, array.dtype)
