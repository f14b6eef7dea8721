"""What a zone's ZoneGridConnectivity_t states: matched, patched, periodic and overset faces."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...mesh.block import Region, in_plane
from ...mesh.geometry import rotation_matrix
from ...mesh.interfaces import Interface
from ..metadata import PATCHED, Condition, Period, interface_between
from . import units
from .points import PointSet, faces_of, receiving_faces, regions_of
from .tree import Node
from .zones import Zone


@dataclass
class Connections:
    interfaces: list[tuple[Interface, str]] = field(default_factory=list)
    periodic: list[Condition] = field(default_factory=list)
    patched: list[Region] = field(default_factory=list)
    overset: list[Condition] = field(default_factory=list)
    unknown: list[Condition] = field(default_factory=list)  # they matter only if the nodes show no interface there
    notes: dict[str, str] = field(default_factory=dict)  # each with the first place that it is about


class ConnectionReader:
    def __init__(self, zones: Sequence[Zone], to_file_unit: Callable[[Node], float]):
        self.found = Connections()
        self._zones = zones
        self._shapes = [zone.shape for zone in zones]
        self._to_file_unit = to_file_unit
        self._numbers = {zone.node.path: number for number, zone in enumerate(zones)}
        self._receivers: dict[int, tuple[str, list[PointSet]]] = {}

    def add(self, block: int, node: Node, origin: str) -> None:
        own = PointSet.of(node)
        if own is None:
            self.found.notes.setdefault("it has no PointRange or PointList, and is left out", origin)
            return
        own.refuse_outside(self._shapes[block], block, origin)
        is_general = node.label == "GridConnectivity_t"
        kind = (node.text_of("GridConnectivityType_t") or "Overset") if is_general else "Abutting1to1"
        if kind == "Overset":
            self._receivers.setdefault(block, (origin, []))[1].append(own)
            return
        if own.counts_nodes(self._shapes[block]):
            own = replace(own, location="Vertex")
        faces = faces_of(own, self._shapes, block, origin)
        if faces.note and is_general and not (own.is_range and own.location == "Vertex"):  # an edge joins nothing
            self.found.notes.setdefault(faces.note, origin)
        properties = node.child("GridConnectivityProperty_t")
        if properties and properties.child("AverageInterface_t"):
            self.found.notes.setdefault("its AverageInterface is not read: there is no mixing plane", origin)
        undecided = [region for options in faces.choices for region in options]
        self.found.unknown += [Condition(region, None, f"{kind} on one of two faces", origin) for region in undecided]
        periodic = properties.child("Periodic_t") if properties else None
        if periodic:
            self._add_periodic(block, node, faces.regions, self._period(periodic), origin)
        elif kind == "Abutting":
            self.found.patched += faces.regions
            self.found.notes.setdefault(PATCHED, origin)
        elif kind != "Abutting1to1":
            self.found.unknown += [Condition(region, None, kind, origin) for region in faces.regions]
        elif is_general:
            self._add_listed(block, node, own, faces.regions, origin)
        elif faces.regions:
            self._add_ranges(block, node, own, faces.regions[0], origin)

    def finish(self) -> Connections:
        """A face may take its values from several donors, so overset faces are known only at the end."""
        for block, (origin, receivers) in self._receivers.items():
            shape = self._shapes[block]
            regions = regions_of(receiving_faces(receivers, shape), block, shape)
            self.found.overset += [Condition(region, "overset", "Overset", origin) for region in regions]
        return self.found

    def _donor(self, block: int, node: Node, origin: str) -> int:
        """A bare name is of a zone in the same base; `base/zone` is of one in another."""
        name = node.text()
        for path in (f"{self._zones[block].base.path}/{name}", f"/{name.lstrip('/')}"):
            if path in self._numbers:
                return self._numbers[path]
        alike = [n for n, zone in enumerate(self._zones) if zone.node.name == name.rpartition("/")[2]]
        if len(alike) == 1:
            return alike[0]
        held = "holds in several bases" if alike else "does not hold"
        raise InputError(f"{origin}: it joins zone '{name}', which the file {held}")

    def _add_periodic(self, block: int, node: Node, regions: list[Region], period: Period | None, origin: str) -> None:
        """Some files state a pair from one side only."""
        if theirs := PointSet.of(node, "Donor"):
            donor = self._donor(block, node, origin)
            if theirs.counts_nodes(self._shapes[donor]):
                theirs = replace(theirs, location="Vertex")
            regions = regions + faces_of(theirs, self._shapes, donor, origin).regions
        self.found.periodic += [Condition(region, "periodic", "Periodic", origin, period=period) for region in regions]

    def _add_ranges(self, block: int, node: Node, own: PointSet, region: Region, origin: str) -> None:
        """A GridConnectivity1to1_t."""
        donor = self._donor(block, node, origin)
        theirs = PointSet.of(node, "Donor")
        if theirs is None or not (own.is_range and theirs.is_range):
            raise InputError(f"{origin}: a 1-to-1 interface needs a PointRange and a PointRangeDonor")
        transform_node = node.named("Transform")
        transform = transform_node.integers().ravel().tolist() if transform_node else [1, 2]
        transform.append(3)  # that of a 2-D zone has no k
        # The two ranges are paired straight unless the first index along this face becomes the donor's second.
        steps = np.abs(np.diff(theirs.points, axis=0))[0]
        across = next((axis for axis in range(3) if not steps[axis] and self._shapes[donor][axis] > 1), 0)
        crossed = abs(transform[in_plane(region.face)[0]]) - 1 != in_plane(2 * across)[0]
        sides = [(n, ends[0].tolist(), ends[1].tolist()) for n, ends in ((block, own.points), (donor, theirs.points))]
        self.found.interfaces.append((interface_between(self._shapes, sides, crossed, origin), origin))

    def _add_listed(self, block: int, node: Node, own: PointSet, regions: list[Region], origin: str) -> None:
        """An Abutting1to1 whose nodes are paired one by one."""
        theirs = PointSet.of(node, "Donor")
        if theirs and own.location == "Vertex":
            donor = self._donor(block, node, origin)
            theirs.refuse_outside(self._shapes[donor], donor, origin)
            points, images = own.listed(), theirs.listed()
            if len(points) != len(images):
                raise InputError(f"{origin}: it pairs {len(points):,} points with {len(images):,} of its donor")
            left = []
            for region in regions:
                if interface := self._interface(region, points, images, donor, origin):
                    self.found.interfaces.append((interface, origin))
                else:
                    left.append(region)
            regions = left
        label = "Abutting1to1 where no face matches"
        self.found.unknown += [Condition(region, None, label, origin) for region in regions]

    def _interface(self, region: Region, points: Array, images: Array, donor: int, origin: str) -> Interface | None:
        """None if the rectangle's corners do not go to those of a rectangle of its size on a face of the donor."""
        first = in_plane(region.face)[0]
        corner = np.where(np.arange(3) == first, region.hi, region.lo)
        start, turn, end = (images[(points == each).all(axis=1).argmax()] for each in (region.lo, corner, region.hi))
        sides = [(region.block, region.lo, region.hi), (donor, start.tolist(), end.tolist())]
        for crossed in (False, True):
            try:
                interface = interface_between(self._shapes, sides, crossed, origin)
            except InputError:
                continue
            if not np.delete(turn - start, interface.axes[first]).any():
                return interface
        return None

    def _period(self, periodic: Node) -> Period | None:
        """None if the node's values are no period."""
        nodes = [periodic.named(name) for name in ("RotationCenter", "RotationAngle", "Translation")]
        centre, angles, shift = (node.values().astype(float).ravel() if node else np.zeros(3) for node in nodes)
        if max(map(len, (centre, angles, shift))) > 3 or not np.isfinite([*centre, *angles, *shift]).all():
            return None
        centre_node, angle_node, shift_node = nodes
        centre = self._vector(centre, centre_node)
        shift = self._vector(shift, shift_node)
        if len(angles) < 3:  # in the plane, a turn can only be about z
            angles = np.array([0, 0, angles.sum()])
        unit = units.angle_unit(angle_node) if angle_node else ""
        matrix = rotation_matrix(list(_degrees(angles, unit)))
        return Period(matrix, centre - matrix @ centre + shift)

    def _vector(self, lengths: Array, node: Node | None) -> Array:
        """With three components, in the file's unit."""
        return np.pad(lengths, (0, 3 - len(lengths))) * (self._to_file_unit(node) if node else 1)


def _degrees(angles: Array, unit: str) -> Iterator[float]:
    """With no unit, round numbers are degrees. A wrong period does no harm, since the nodes must bear it out."""
    is_round = np.allclose(angles, angles.round(2), rtol=0, atol=1e-6) or np.abs(angles).max() > 2 * math.pi
    in_degrees = unit == "degree" or (is_round and not unit)
    degrees = angles if in_degrees else np.degrees(angles)
    for angle in degrees.tolist():
        # Files hold it in single precision, and it is nearly always a whole fraction of a turn.
        sectors = round(360 / angle) if abs(angle) > 1e-6 else 0
        yield 360 / sectors if sectors and math.isclose(360 / sectors, angle, rel_tol=1e-5) else angle
