"""VTK's XML multiblock files, for ParaView: NAME.vtm, and a structured grid for each block in NAME_blocks.

A .pvd file lists such files as a series in time.
"""

import contextlib
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .lowlevel.text import reading, replacing, write_text
from .zones import Zone

HIDDEN_CELL = 32  # VTK's flag
_TYPES = {"float64": "Float64", "int32": "Int32", "uint8": "UInt8"}
_LENGTH_BYTES = 8
_APPENDED = b'<AppendedData encoding="raw">_'
_LONGEST_HEAD = 1 << 14  # bytes of XML before the arrays
_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<VTKFile type="{}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
)


def folder_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}_blocks")


def block_file(path: Path, block: int) -> Path:
    return folder_of(path) / f"{block + 1}.vts"


def write(path: Path, names: Sequence[str], zones: Iterable[Zone]) -> None:
    write_by_slabs(path, names, ((zone.xyz.shape[2], [zone]) for zone in zones))


def write_by_slabs(path: Path, names: Sequence[str], blocks: Iterable[tuple[int, Iterable[Zone]]]) -> None:
    """Each block is its number of nodes along k, and its slabs in order. Two slabs share the nodes between them."""
    entries = []
    for number, (name, (planes, slabs)) in enumerate(zip(names, blocks, strict=True)):
        file = block_file(path, number)
        _write_block(file, planes, slabs)
        relative = file.relative_to(path.parent).as_posix()
        entries.append(f'<DataSet index="{number}" name={quoteattr(name)} file={quoteattr(relative)}/>\n')
    kind = "vtkMultiBlockDataSet"
    write_text(path, f"{_OPENING.format(kind)}<{kind}>\n{''.join(entries)}</{kind}>\n</VTKFile>\n")


def _arrays(zone: Zone) -> dict[str, dict[str, Array]]:
    """A block's named arrays, under the element of the file that lists them."""
    on_cells = {name: values for name, values in zone.flow.items() if not name.startswith("Momentum")}
    if zone.flow:
        on_cells["Velocity"] = np.stack([zone.flow[f"Momentum{axis}"] / zone.flow["Density"] for axis in "XYZ"], axis=3)
    on_nodes = {}
    if zone.iblank is not None:
        hidden = zone.iblank == 0
        if zone.on_cells:
            on_cells["iblank"] = zone.iblank.astype(np.int32)
        else:
            on_nodes["iblank"] = zone.iblank.astype(np.int32)
            for axis in range(3):  # a cell is hidden if any of its corners is a hole
                if hidden.shape[axis] > 1:
                    hidden = np.delete(hidden, 0, axis) | np.delete(hidden, -1, axis)
        on_cells["vtkGhostType"] = hidden * np.uint8(HIDDEN_CELL)
    return {"Points": {"Points": zone.xyz}, "PointData": on_nodes, "CellData": on_cells}


def _write_block(path: Path, planes: int, slabs: Iterable[Zone]) -> None:
    """The XML gives each array's offset. The arrays follow it as raw bytes, each after its length, with k slowest."""
    with replacing(path) as partial, partial.open("wb") as file:
        starts: list[int] = []
        first = 0
        for slab in slabs:
            groups = _arrays(slab)
            starts = starts or _write_frame(file, slab.xyz.shape[:3], planes, groups)
            in_order = (values for arrays in groups.values() for values in arrays.values())
            for start, values in zip(starts, in_order, strict=True):
                file.seek(start + first * values[:, :, 0].nbytes)
                file.write(np.ascontiguousarray(values.swapaxes(0, 2), values.dtype.newbyteorder("<")).data)
            first += slab.xyz.shape[2] - 1


def _write_frame(file: BinaryIO, slab: Sequence[int], planes: int, groups: dict[str, dict[str, Array]]) -> list[int]:
    """All but the values, from the first slab's shape and arrays. Returns where each array's values begin."""
    extent = " ".join(f"0 {size - 1}" for size in (*slab[:2], planes))
    tags = [f'<StructuredGrid WholeExtent="{extent}"><Piece Extent="{extent}">']
    sizes: list[int] = []
    for group, arrays in groups.items():
        tags.append(f"<{group}>")
        for name, values in arrays.items():
            kind = f'type="{_TYPES[values.dtype.name]}" NumberOfComponents="{values[0, 0, 0].size}"'
            offset = sum(sizes) + _LENGTH_BYTES * len(sizes)
            tags.append(f'<DataArray Name="{name}" {kind} format="appended" offset="{offset}"/>')
            sizes.append(values[:, :, 0].nbytes * (values.shape[2] + planes - slab[2]))
        tags.append(f"</{group}>")
    tags.append("</Piece></StructuredGrid>")
    file.write((_OPENING.format("StructuredGrid") + "\n".join(tags) + "\n").encode() + _APPENDED)
    starts = []
    for size in sizes:
        file.write(size.to_bytes(_LENGTH_BYTES, "little"))
        starts.append(file.tell())
        file.seek(size, os.SEEK_CUR)
    file.write(b"\n</AppendedData>\n</VTKFile>\n")
    return starts


def mapped_cell_array(path: Path, name: str, cells: Sequence[int]) -> Array:
    """One scalar [i, j, k] of a block's file that `write` made. Only the pages that are touched are read."""
    with reading(path), path.open("rb") as file:
        head, mark, _ = file.read(_LONGEST_HEAD).partition(_APPENDED)
        found = re.search(rf'Name="{name}" type="(\w+)" NumberOfComponents="1" \S+ offset="(\d+)"'.encode(), head)
        if found and mark:
            kind, at = np.dtype(found[1].decode().lower()).newbyteorder("<"), len(head + mark) + int(found[2])
            size = math.prod(cells) * kind.itemsize
            file.seek(at)
            if file.read(_LENGTH_BYTES) == size.to_bytes(_LENGTH_BYTES, "little"):
                with contextlib.suppress(ValueError):  # the file is cut off
                    return np.asarray(np.memmap(file, kind, "r", at + _LENGTH_BYTES, tuple(cells), order="F"))
    raise InputError(f"{path}: it does not hold {name} for this grid")


def write_series(path: Path, files: Mapping[str, float]) -> None:
    """A .pvd file, from the time of each file. Their names are relative to its folder."""
    entries = "".join(
        f'<DataSet timestep="{time!r}" part="0" file={quoteattr(name)}/>\n' for name, time in files.items()
    )
    write_text(path, f"{_OPENING.format('Collection')}<Collection>\n{entries}</Collection>\n</VTKFile>\n")


def read_series(path: Path) -> dict[str, float]:
    """The reverse of `write_series`."""
    try:
        with reading(path):
            entries = ElementTree.parse(path).iter("DataSet")
        return {entry.attrib["file"]: float(entry.attrib["timestep"]) for entry in entries}
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"{path}: it is cut off or damaged ({error}); remove it, to begin a new series") from None
