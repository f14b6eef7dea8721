"""A file's structured zones: their names, sizes and coordinates."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...mesh.block import Index, index3
from . import units
from .tree import Node

FULL_NAME = "FullName"  # our Descriptor_t for a name that CGNS does not allow where the node stands
_COORDINATES = ("CoordinateX", "CoordinateY", "CoordinateZ")


def full_name(node: Node) -> str:
    """The name that we wrote a node for, unless another tool has renamed it since."""
    descriptor = node.named(FULL_NAME)
    name = descriptor.text() if descriptor and descriptor.label == "Descriptor_t" else ""
    stem = re.sub(r"_\d+$", "", node.name)
    return name if name and name.replace("/", "_").startswith(stem) else node.name


@dataclass(frozen=True)
class Zone:
    node: Node
    base: Node
    shape: Index
    where: str  # for messages

    @classmethod
    def of(cls, node: Node, base: Node) -> "Zone":
        where = f"{base.file}: zone '{node.name}'"
        if not is_structured(node):
            raise InputError(f"{where} is unstructured; only structured grids can be used")
        sizes = node.integers().reshape(3, -1)[0]
        if len(sizes) > 3 or sizes.min() < 1:
            raise ValueError(f"{node.path} has the sizes {sizes[:4].tolist()}")
        return cls(node, base, index3([*sizes, 1, 1][:3]), where)

    @functools.cached_property
    def _grid(self) -> Node | None:
        """The grid at rest has the standard's name. Any others are its later positions."""
        grids = self.node.children("GridCoordinates_t")
        return self.node.named("GridCoordinates") or (grids[0] if len(grids) == 1 else None)

    @functools.cached_property
    def _rind(self) -> Array:
        """[3, 2]: the planes stored beyond each end of each index."""
        rind = self._grid and self._grid.child("Rind_t")
        planes = rind.integers().ravel() if rind else np.zeros(0, int)
        if len(planes) > 6 or (planes < 0).any():
            raise ValueError(f"{self.node.path} has the rind {planes[:7].tolist()}")
        return np.pad(planes, (0, 6 - len(planes))).reshape(3, 2)

    @functools.cached_property
    def coordinates(self) -> dict[int, Node]:
        """The arrays of x, y and z by their axis, each known to be of the zone's size."""
        arrays = {axis: self._grid and self._grid.named(key) for axis, key in enumerate(_COORDINATES)}
        for path, reason in self.node.tree.broken_links.items():
            if path.startswith(f"{self.node.path}/") and path.rpartition("/")[2] in ("GridCoordinates", *_COORDINATES):
                raise InputError(f"{self.where}: the link {path} cannot be followed: {reason}. Put that file there")
        given = {axis: array for axis, array in arrays.items() if array}
        if len(given) < (2 if 1 in self.shape else 3):
            raise InputError(f"{self.where} has no Cartesian coordinates; write CoordinateX, Y and Z")
        stored = (self.shape + self._rind.sum(axis=1)).tolist()
        for array in given.values():
            if array.size != math.prod(stored):
                raise InputError(
                    f"{self.where}: {array.name} has {array.size:,} values, where the zone's sizes and its Rind "
                    f"call for {' x '.join(map(str, stored))}; write the file again"
                )
        return given

    @property
    def unit(self) -> str:
        """Of length; empty if none is stated."""
        return units.length_unit(next(iter(self.coordinates.values())))

    def column(self, axis: int) -> Array:
        """One coordinate [i, j, k] as it is stored, without the rind."""
        values = self.coordinates[axis].values()
        first = self._rind[:, 0]
        stored = (self.shape + self._rind.sum(axis=1)).tolist()[::-1]
        if values.ndim > 1 and [n for n in values.shape if n > 1] != [n for n in stored if n > 1]:
            raise ValueError(f"{self.coordinates[axis].path} does not have the zone's sizes")
        return values.reshape(stored).T[tuple(map(slice, first, first + self.shape))]


def is_structured(zone: Node) -> bool:
    return zone.text_of("ZoneType_t") in ("Structured", "")


def library_numbers(zones: Sequence[Zone]) -> list[int]:
    """The place of each zone in the CGNS library's order, which takes the bases in turn and sorts each one's zones."""
    bases = list(dict.fromkeys(zone.base for zone in zones))
    order = sorted(range(len(zones)), key=lambda n: (bases.index(zones[n].base), zones[n].node.name.encode()))
    return np.argsort(order).tolist()
