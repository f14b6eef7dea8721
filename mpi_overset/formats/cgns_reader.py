"""Structured CGNS files: coordinates, conditions, families and interfaces."""

import contextlib
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..mesh.block import Array, Block, Index, Region, in_plane, index3, rectangles
from ..mesh.errors import InputError
from . import hdf5
from .plot3d import refuse_non_finite
from .stated import Condition, Stated, interface_between, region_between
from .text import reading

MAX_COMPRESSION = 2000  # of an array, which no real filter reaches
_KINDS = {
    "BCWall": "wall", "BCSymmetryPlane": "symmetry", "BCAxisymmetricWedge": "symmetry", "BCSymmetryPolar": "axis",
    "BCDegenerate": "axis", "BCFarfield": "farfield", "BCExtrapolate": "farfield", "BCInflow": "inflow",
    "BCTunnelInflow": "inflow", "BCOutflow": "outflow", "BCTunnelOutflow": "outflow", "BCOverset": "overset",
}  # fmt: skip


def storage(path: Path) -> str:
    """'HDF5' or 'ADF', or empty for any other file."""
    with reading(path), path.open("rb") as file:
        head = file.read(16)
    return "HDF5" if head.startswith(b"\x89HDF") else "ADF" if head[4:] == b"ADF Database" else ""


def _children(node: Any, label: str) -> Iterator[tuple[str, Any]]:
    for name in (name for name in node if not name.startswith(" ")):
        child = node[name]
        child = child[" link"] if child.attrs.get("type") == b"LK" else child
        if child.attrs.get("label") == label.encode():
            yield name, child


def _values(node: Any) -> Array:
    data = node[" data"]
    if data.nbytes > MAX_COMPRESSION * min(data.id.get_storage_size(), data.file.id.get_filesize()):
        raise ValueError(f"{node.name} claims {data.nbytes:,} bytes, and the file does not hold them")
    return np.asarray(data[()])


def _text(node: Any) -> str:
    return _values(node).tobytes().decode(errors="replace").strip("\0 ") if " data" in node else ""


def _text_of(node: Any, label: str) -> str:
    return next((_text(child) for _, child in _children(node, label)), "")


class CgnsFile:
    """Zones are read when asked for."""

    note = ""

    def __init__(self, path: Path):
        import h5py

        self._path, self.flavour = path, f"CGNS, {storage(path)}"
        with tempfile.TemporaryDirectory() as scratch, self._reading():
            root = h5py.File(path if storage(path) == "HDF5" else _converted(path, scratch), "r", locking=False)
            self._zones = [
                (base, *zone) for _, base in _children(root, "CGNSBase_t") for zone in _children(base, "Zone_t")
            ]
            if not self._zones:
                raise InputError(f"{path}: this file holds no CGNS zone; give a grid file")
            self.names = [name for _, name, _ in self._zones]
            self.shapes = [self._shape(name, zone) for _, name, zone in self._zones]

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except hdf5.DAMAGE as error:
            raise InputError(f"{self._path}: the CGNS file is cut off or damaged ({error}); write it again") from None

    def _shape(self, name: str, zone: Any) -> Index:
        if _text_of(zone, "ZoneType_t") not in ("Structured", ""):
            raise InputError(f"{self._path}: zone '{name}' is unstructured; only structured grids can be used")
        return index3([*_values(zone)[0], 1, 1][:3])

    def block(self, number: int) -> Block:
        _, name, zone = self._zones[number]
        where, shape = f"{self._path}: zone '{name}'", self.shapes[number]
        with self._reading():
            grids = dict(_children(zone, "GridCoordinates_t"))
            arrays = dict(_children(grids["GridCoordinates"], "DataArray_t")) if "GridCoordinates" in grids else {}
            given = [arrays[key] for key in ("CoordinateX", "CoordinateY", "CoordinateZ") if key in arrays]
            if len(given) < 3 - (1 in shape) or "CoordinateX" not in arrays or "CoordinateY" not in arrays:
                raise InputError(f"{where} has no Cartesian coordinates; write CoordinateX, Y and Z")
            rind = next((_values(node) for _, node in _children(grids["GridCoordinates"], "Rind_t")), np.zeros(0, int))
            pads = np.append(rind, [0] * (6 - len(rind))).astype(int).reshape(3, 2)
            padded, kept = shape + pads.sum(axis=1), tuple(map(slice, pads[:, 0], pads[:, 0] + shape))
            columns = [_values(node).T.reshape(padded)[kept] for node in given]
        xyz = np.zeros((*shape, 3))
        for axis, column in enumerate(columns):
            xyz[..., axis] = column
        refuse_non_finite(xyz, where)
        return Block(name, xyz)

    def stated(self) -> Stated:
        found = Stated()
        with self._reading():
            for number, (base, name, zone) in enumerate(self._zones):
                for title, node in (
                    item for _, held in _children(zone, "ZoneBC_t") for item in _children(held, "BC_t")
                ):
                    found.conditions.extend(self._conditions(base, number, node, f"{self._path}, {name}/{title}"))
                for _, held in _children(zone, "ZoneGridConnectivity_t"):
                    for title, node in _children(held, "GridConnectivity1to1_t"):
                        self._add_interface(found, number, node, f"{self._path}, {name}/{title}")
        return found

    def _conditions(self, base: Any, block: int, node: Any, origin: str) -> Iterator[Condition]:
        label, family = _text(node), _text_of(node, "FamilyName_t").rpartition("/")[2]
        if label == "FamilySpecified" and (own := dict(_children(base, "Family_t")).get(family)) is not None:
            label = _text_of(own, "FamilyBC_t") or label
        kind = next((kind for start, kind in _KINDS.items() if label.startswith(start)), None)
        kind = kind or next((kind for kind in ("overset", "periodic") if family.lower() == kind), None)
        for region in self._regions(block, node, origin):
            yield Condition(region, kind, label, origin, family if kind in ("wall", "inflow", "outflow") else "")

    def _regions(self, block: int, node: Any, origin: str) -> Iterator[Region]:
        """A condition's nodes or faces, whether it has them as a range or as a list."""
        shape, location = self.shapes[block], _text_of(node, "GridLocation_t") or "Vertex"
        listed = [_indices(child) for _, child in _children(node, "IndexArray_t") if _ != "InwardNormalList"]
        points = next((_indices(child) for _, child in _children(node, "IndexRange_t")), None)
        points, is_list = (listed[0], True) if points is None else (points, False)
        lo, hi = points.min(axis=0), points.max(axis=0)
        if location != "Vertex":
            ends = [m for m in range(3) if lo[m] == hi[m] and shape[m] > 1 and lo[m] in (0, shape[m] - 2, shape[m] - 1)]
            named = location[0] in "IJK"
            across = (
                "IJK".index(location[0]) if named else max(ends, key=lambda m: (lo[m] == shape[m] - 1, shape[m] > 2))
            )
            lo[across] = hi[across] = (shape[across] - 1) * (lo[across] > 0)
            hi += (np.arange(3) != across) & (np.array(shape) > 1)
        elif (lo == hi).sum() > 1 + (1 in shape):  # an edge or a corner has no face
            return
        whole = region_between(self.shapes, block, lo.tolist(), hi.tolist(), origin)
        if not is_list or 1 in shape:
            yield whole
            return
        along = list(in_plane(whole.face))
        mask = np.zeros([shape[axis] for axis in along], bool)
        mask[tuple(points[:, along].T)] = True
        faces = mask[:-1, :-1] & (mask[1:, :-1] & mask[:-1, 1:] & mask[1:, 1:] if location == "Vertex" else True)
        yield from (Region.on_face(block, shape, whole.face, window) for window in rectangles(faces))

    def _add_interface(self, found: Stated, block: int, node: Any, origin: str) -> None:
        donor, ranges = _text(node).rpartition("/")[2], dict(_children(node, "IndexRange_t"))
        if donor not in self.names:
            raise InputError(f"{origin}: it joins zone '{donor}', which the file does not hold")
        ours, theirs = _indices(ranges["PointRange"]), _indices(ranges["PointRangeDonor"])
        if (ours[0] == ours[1]).sum() > 1 + (1 in self.shapes[block]):
            return
        sides = [
            (n, ends[0].tolist(), ends[1].tolist()) for n, ends in ((block, ours), (self.names.index(donor), theirs))
        ]
        a, b = (region_between(self.shapes, *side, origin) for side in sides)
        if any("Periodic" in held for _, held in _children(node, "GridConnectivityProperty_t")):
            found.conditions.extend(Condition(region, "periodic", "Periodic", origin) for region in (a, b))
            return
        transform = [*(_values(node["Transform"]) if "Transform" in node else (1, 2)), 3]
        crossed = abs(transform[in_plane(a.face)[0]]) - 1 != in_plane(b.face)[0]
        found.interfaces.append((interface_between(self.shapes, sides, crossed, origin), origin))


def _indices(node: Any) -> Array:
    """[n, 3], from 0."""
    points = _values(node).astype(np.int64) - 1
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _converted(path: Path, folder: str) -> Path:
    if not shutil.which("cgnsconvert"):
        raise InputError(
            f"{path}: this CGNS file is in the older ADF form, which needs cgnsconvert to read it. Install that "
            "(Debian's cgns-convert), or convert the file where it is installed: cgnsconvert -h OLD NEW"
        )
    copy = Path(folder, "grid.cgns")
    done = subprocess.run(
        ["cgnsconvert", "-h", path.absolute(), copy], capture_output=True, text=True, errors="replace"
    )
    if done.returncode or not copy.exists():
        raise ValueError(f"cgnsconvert: {' '.join(done.stderr.split())[:200]}")
    return copy
