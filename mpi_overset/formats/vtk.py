"""VTK's XML multiblock files, for ParaView: NAME.vtm, and a structured grid for each block in NAME_blocks."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from ..core.arrays import Array
from .lowlevel.text import replacing, write_text
from .zones import Zone

HIDDEN_CELL = 32  # VTK's flag
_TYPES = {"float64": "Float64", "int32": "Int32", "uint8": "UInt8"}
_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<VTKFile type="{}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
)


def folder_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}_blocks")


def write(path: Path, names: Sequence[str], zones: Iterable[Zone]) -> None:
    entries = []
    for number, (name, zone) in enumerate(zip(names, zones, strict=True)):
        file = folder_of(path) / f"{number + 1}.vts"
        _write_block(file, zone)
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


def _write_block(path: Path, zone: Zone) -> None:
    """The XML gives each array's offset. The arrays follow it as raw bytes, each after its length."""
    extent = " ".join(f"0 {size - 1}" for size in zone.xyz.shape[:3])
    tags = [f'<StructuredGrid WholeExtent="{extent}"><Piece Extent="{extent}">']
    appended = []
    offset = 0
    for group, arrays in _arrays(zone).items():
        tags.append(f"<{group}>")
        for name, values in arrays.items():
            kind = f'type="{_TYPES[values.dtype.name]}" NumberOfComponents="{values[0, 0, 0].size}"'
            tags.append(f'<DataArray Name="{name}" {kind} format="appended" offset="{offset}"/>')
            appended.append(values)
            offset += 8 + values.nbytes
        tags.append(f"</{group}>")
    tags.append("</Piece></StructuredGrid>")
    grid = "\n".join(tags)
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(f'{_OPENING.format("StructuredGrid")}{grid}\n<AppendedData encoding="raw">_'.encode())
        for values in appended:
            file.write(values.nbytes.to_bytes(8, "little"))
            file.write(np.ascontiguousarray(values.swapaxes(0, 2), values.dtype.newbyteorder("<")).data)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")
