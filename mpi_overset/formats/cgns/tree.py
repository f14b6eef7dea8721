"""A CGNS file as a tree of nodes, whether it is HDF5 or ADF, compressed, or linked to other files."""

import functools
import math
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..lowlevel import compressed
from ..lowlevel.text import first_bytes, is_compressed, reading

MAX_COMPRESSION = 2000  # of an array, which no real filter reaches
MAX_LINKS = 20  # in a chain; more than this go round in a circle
# A link does not say what it leads to. These are known by name, and a flow solution is often a file of its own.
_UNUSED = ("FlowSolution", "DiscreteData")


def storage(path: Path) -> str:
    """'HDF5' or 'ADF', or empty for any other file."""
    head = first_bytes(path, 16)
    if head.startswith(b"\x89HDF"):
        return "HDF5"
    return "ADF" if head[4:] == b"ADF Database" else ""


class BrokenLink(Exception):
    """Its text says where the link leads, and why it cannot be followed."""


class Node:
    """A CGNS node. Its children are looked up once, when they are first asked for."""

    def __init__(self, group: Any, name: str, parent: "Node | None", file: Path, tree: "Tree"):
        self.group = group  # h5py's
        self.name = name
        self.parent = parent
        self.file = file  # which a link may have led to
        self.tree = tree
        self.label = _attribute(group, "label")
        self._text: str | None = None

    @property
    def path(self) -> str:
        return f"{self.parent.path}/{self.name}" if self.parent else ""

    @property
    def lineage(self) -> list["Node"]:
        """This node, its parent, and so on up to the root."""
        return [self, *self.parent.lineage] if self.parent else [self]

    @functools.cached_property
    def _children(self) -> dict[str, "Node"]:
        found = {}
        for key in self.group:
            name = key.decode("latin-1") if isinstance(key, bytes) else key
            if name.startswith(" "):
                continue
            group = self.group[key]
            file = self.file
            if _attribute(group, "type") == "LK":  # a link
                if name.startswith(_UNUSED):
                    continue
                try:
                    group, file = self.tree.follow(group, file)
                except BrokenLink as error:
                    self.tree.broken_links[f"{self.path}/{name}"] = str(error)
                    continue
            found[name] = Node(group, name, self, file, self.tree)
        return found

    def named(self, name: str) -> "Node | None":
        return self._children.get(name)

    def children(self, label: str) -> list["Node"]:
        return [child for child in self._children.values() if child.label == label]

    def child(self, label: str) -> "Node | None":
        return next(iter(self.children(label)), None)

    @functools.cached_property
    def size(self) -> int:
        """The number of values, checked against what the file holds but not read."""
        if " data" not in self.group:
            raise ValueError(f"{self.path} has no values")
        data = self.group[" data"]
        stored = min(data.id.get_storage_size(), data.file.id.get_filesize())
        most = MAX_COMPRESSION * stored
        if self.tree.is_compressed(self.file):  # or the two kinds of packing would multiply
            most = min(most, max(compressed.most_bytes(self.file), MAX_COMPRESSION * self.file.stat().st_size))
        if data.nbytes > most:
            raise InputError(
                f"{self.file}: {self.path} claims {data.nbytes:,} bytes, and the file does not hold them: that is over "
                f"the limit of {MAX_COMPRESSION:,} times their size in the file. Write it again without compression"
            )
        return math.prod(data.shape)

    def values(self) -> Array:
        """The last index runs fastest, so the shape is the reverse of the standard's."""
        return np.asarray(self.group[" data"][()]) if self.size else np.zeros(0, np.int8)

    def integers(self) -> Array:
        values = self.values()
        if not ((np.abs(values) < 2**31) & (values == values.round())).all():
            raise ValueError(f"{self.path} does not hold indices")
        return values.astype(np.int64)

    def text(self) -> str:
        if self._text is None:
            self._text = _decoded(self.values().tobytes()) if " data" in self.group else ""
        return self._text

    def text_of(self, label: str) -> str:
        """That of the first child with this label; empty if there is none."""
        child = self.child(label)
        return child.text() if child else ""


class Tree:
    """A file, and those that its links lead to."""

    def __init__(self, path: Path):
        self.broken_links: dict[str, str] = {}  # why each link met so far cannot be followed, by its path
        self.is_compressed = functools.cache(is_compressed)
        self._files: dict[Path, Any] = {}
        self.root = Node(self._opened(path), "", None, path, self)

    def _opened(self, path: Path) -> Any:
        if path not in self._files:
            self._files[path] = _open(path)
        return self._files[path]

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def follow(self, link: Any, file: Path, depth: int = 0) -> tuple[Any, Path]:
        """The group that a link leads to, and the file that holds it.

        HDF5 could do this itself, but not from an unpacked or converted copy, nor into a file that needs one.
        """
        if depth > MAX_LINKS:
            raise BrokenLink(f"it leads through more than {MAX_LINKS} links")
        path = _decoded(link[" path"][()].tobytes())
        other = _decoded(link[" file"][()].tobytes()) if " file" in link else ""
        if other:
            file = _linked_file(file, other)
        group = self._opened(file)
        for name in filter(None, path.split("/")):
            if name not in group:
                raise BrokenLink(f"{file} has no node {path}")
            group = group[name]
            if _attribute(group, "type") == "LK":
                group, file = self.follow(group, file, depth + 1)
        return group, file


def _attribute(group: Any, key: str) -> str:
    value = group.attrs.get(key, "")
    return _decoded(value) if isinstance(value, bytes) else str(value)


def _decoded(data: bytes) -> str:
    data = data.partition(b"\0")[0].strip()
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _linked_file(file: Path, name: str) -> Path:
    """Files get moved and compressed together, and their links stay as they were written."""
    for place in (file.parent / name, Path(name), file.parent / name.replace("\\", "/").rpartition("/")[2]):
        for ending in ("", *compressed.ENDINGS):
            found = Path(f"{place}{ending}")
            if found.is_file():
                if not storage(found):
                    raise BrokenLink(f"{found} is not a CGNS file")
                return found
    raise BrokenLink(f"there is no file '{name}' beside {file.name}")


def _open(path: Path) -> Any:
    """A temporary copy is deleted at once, and stays readable while it is open."""
    import h5py

    is_hdf5 = storage(path) == "HDF5"
    with reading(path), compressed.opened(path) as plain:
        name = Path(plain.name)
        if is_hdf5:
            try:
                return h5py.File(name, "r", locking=False)
            except OSError as error:
                raise ValueError(error) from None  # damage, and no fault of the path
        with tempfile.TemporaryDirectory() as scratch:
            return h5py.File(_converted(path, name, Path(scratch, "grid.cgns")), "r", locking=False)


def _converted(path: Path, plain: Path, copy: Path) -> Path:
    if not shutil.which("cgnsconvert"):
        raise InputError(
            f"{path}: this CGNS file is in the older ADF form, which needs cgnsconvert to read it. Install that "
            "(Debian's cgns-convert), or convert the file where it is installed: cgnsconvert -h OLD NEW"
        )
    done = subprocess.run(
        ["cgnsconvert", "-h", plain.absolute(), copy], capture_output=True, text=True, errors="replace"
    )
    if done.returncode or not copy.exists():
        raise ValueError(f"cgnsconvert: {' '.join(done.stderr.split())[:200]}")
    return copy
