"""Random solids whose inside is known in closed form, each with its overset grids.

Most are drawn as a meridian, in the complex plane r + iz. In 3-D that is turned about z, and in 2-D it is mirrored.
A solid is about 1 in radius until it is placed. In every grid the wall is kmin, unless the grid says otherwise.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

FINE = 400  # points of the quadrature along a piece of a meridian


@dataclass(frozen=True)
class Component:
    """A block, and its walls as (face, node ranges)."""

    xyz: np.ndarray
    walls: list


@dataclass(frozen=True)
class Solid:
    kind: str
    grids: list[Component]
    distance: Callable[[np.ndarray], np.ndarray]  # from the true surface; negative inside
    points: np.ndarray  # a fine quadrature of the true surface
    weights: np.ndarray
    seam: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))  # where two of its parts meet, in a corner
    has_collar: bool = False

    def placed(self, matrix, shift, dimensions):
        """Turned and scaled by `matrix`, then shifted."""
        scale, back = np.linalg.norm(matrix[0]), np.linalg.inv(matrix)
        return Solid(
            self.kind,
            [replace(grid, xyz=grid.xyz @ matrix.T + shift) for grid in self.grids],
            lambda xyz: scale * self.distance((xyz - shift) @ back.T),
            self.points @ matrix.T + shift,
            self.weights * scale ** (dimensions - 1),
            self.seam @ matrix.T + shift,
            self.has_collar,
        )


class SolidMaker:
    """Draws solids of one dimension and one wall spacing."""

    def __init__(self, rng, dimensions, is_viscous):
        self.rng, self.dimensions, self.is_viscous = rng, dimensions, is_viscous

    def any_solid(self):
        kinds = [self.ellipsoid, self.ellipsoid, self.can, self.lens, self.tray, self.post, self.post]
        return kinds[self.rng.integers(len(kinds))]()

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def count(self, least):
        """A number of nodes, so that no two grids share them by design. In 2-D more can be afforded."""
        return int(self.rng.integers(least, int(least * (1.5 if self.dimensions == 3 else 3)) + 1))

    def heights(self, reach):
        """The distances of a grid's layers from its wall, in a geometric series."""
        if self.is_viscous:
            layers, first = 13, 10 ** self.rng.uniform(-6, -4)
        else:
            layers, first = 6, reach / 9
        ratio = brentq(lambda r: first * (r ** (layers - 1) - 1) / (r - 1) - reach, 1.001, 10)
        return first * (ratio ** np.arange(layers) - 1) / (ratio - 1)

    # ---- Bodies of revolution

    def meridian(self, xyz):
        if self.dimensions == 2:
            return np.abs(xyz[..., 0]) + 1j * xyz[..., 1]
        return np.hypot(xyz[..., 0], xyz[..., 1]) + 1j * xyz[..., 2]

    def swept(self, nodes, walls):
        """Grids from nodes [i, k] of the meridian plane. Their j runs round the axis, or along the span."""
        nodes = np.where(np.abs(nodes.real) < 1e-12, 1j * nodes.imag, nodes)
        if self.dimensions == 3:
            angle = np.linspace(0, 2 * np.pi, self.count(22))[:, None] + self.rng.uniform(0, 1)
            angle[-1] = angle[0]
            r, z = nodes.real[:, None], nodes.imag[:, None]
            return [Component(np.stack([r * np.cos(angle), r * np.sin(angle), z + 0 * angle], -1), walls)]
        return [Component(_in_plane(side), walls) for side in (nodes, -nodes.conj())]

    def quadrature(self, *pieces):
        """Of a surface whose meridian is these lines of points."""
        middles = np.concatenate([0.5 * (piece[1:] + piece[:-1]) for piece in pieces])
        lengths = np.concatenate([np.abs(np.diff(piece)) for piece in pieces])
        if self.dimensions == 2:
            return _in_plane(np.append(middles, -middles.conj())[:, None]).reshape(-1, 3), np.tile(lengths, 2)
        middles, lengths = middles[2::5], np.add.reduceat(lengths, np.arange(0, len(lengths), 5))
        turn = np.exp(2j * np.pi * np.arange(120) / 120)[:, None] * middles.real
        points = np.stack([turn.real, turn.imag, middles.imag + 0 * turn.real], -1)
        return points.reshape(-1, 3), np.tile(2 * np.pi * middles.real * lengths / 120, 120)

    def strip(self, curve, reach, runs_on=(True, True)):
        """Grids over curve(t) for t from 0 to 1, with the flow on its left. They may run on past the wall's ends."""
        cells = self.count(7)
        before, after = (int(self.pick(0, 2, 3)) if each else 0 for each in runs_on)
        t = np.arange(-before, cells + after + 1) / cells
        t = t[curve(t).real > -1e-12]
        first = int(np.flatnonzero(t == 0)[0]) + 1
        normal = 1j * (curve(t + 1e-6) - curve(t - 1e-6))
        normal = np.where(np.abs(curve(t).real) < 1e-12, 1j * normal.imag, normal)
        nodes = curve(t)[:, None] + (normal / np.abs(normal))[:, None] * self.heights(reach)
        kept = (nodes.real > -1e-12).all(axis=1)
        first -= int(np.count_nonzero(~kept[:first]))
        return self.swept(nodes[kept], [("kmin", {"i": [first, first + cells]})])

    def can(self):
        """A frustum, with a grid for each end and one for its side. Its edges are lips between them."""
        top, bottom, half = self.rng.uniform(0.35, 0.8, 3)
        if self.rng.random() < 0.5:
            top = bottom
        corners = [1j * half, top + 1j * half, bottom - 1j * half, -1j * half]
        sides = [_line(a, b) for a, b in itertools.pairwise(corners)]
        grids = [grid for side in sides for grid in self.strip(side, 0.4)]
        return self._of_meridian("can", grids, lambda p: _convex(p, corners), sides)

    def lens(self):
        """Two spherical caps that meet at a sharp edge, as the two sides of a trailing edge do."""
        angle = np.radians(10 ** self.rng.uniform(0.6, 1.6))
        radius, offset = 1 / np.sin(angle), 1 / np.tan(angle)
        sides = [
            _arc(-1j * offset, radius, np.pi / 2, np.pi / 2 - angle),
            _arc(1j * offset, radius, angle - np.pi / 2, -np.pi / 2),
        ]

        def distance(p):
            p = p.real + 1j * np.abs(p.imag)
            is_past_edge = np.angle(p + 1j * offset) < np.pi / 2 - angle
            return np.where(is_past_edge, np.abs(p - 1), np.abs(p + 1j * offset) - radius)

        return self._of_meridian("lens", [g for side in sides for g in self.strip(side, 0.4)], distance, sides)

    def tray(self):
        """A can with a cavity in its top, whose grid rises through the opening."""
        mouth, depth = self.rng.uniform(0.35, 0.55), self.rng.uniform(0.2, 0.5)
        corners = [(0.4 - depth) * 1j, mouth + (0.4 - depth) * 1j, mouth + 0.4j, 0.9 + 0.4j, 0.9 - 0.4j, -0.4j]
        sides = [_line(a, b) for a, b in itertools.pairwise(corners)]
        up = self.heights(depth)
        lip = len(up)
        up = np.append(up, depth + np.arange(1, 4) * 0.07)
        nodes = (mouth - self.heights(mouth))[:, None] + 1j * (0.4 - depth + up)
        grids = self.swept(nodes, [("kmin", {}), ("imin", {"k": [1, lip]})])
        grids += [grid for side in sides[2:] for grid in self.strip(side, 0.4)]

        def distance(p):
            cavity = _convex(p, [9j, mouth + 9j, *corners[1::-1]])
            return np.maximum(_convex(p, [0.4j, *corners[3:]]), -cavity)

        return self._of_meridian("tray", grids, distance, sides)

    def post(self):
        """A round post on a ball: with a collar of one wall, of two, or with a fillet; or just pushed into it."""
        ball, radius, top = 0.6, self.rng.uniform(0.08, 0.2), self.rng.uniform(1.1, 1.3)
        joint = self.pick("one wall", "two walls", "fillet", "no collar")
        fillet = self.rng.uniform(0.04, 0.12) if joint == "fillet" else 0.0

        def off_joint(out, up):
            return radius + out + 1j * (np.sqrt(ball**2 - (radius + out) ** 2) + up)

        foot = off_joint(0, 0).imag
        if joint == "no collar":
            start = self.pick(foot - 0.15, foot, foot - 0.02)
        else:
            start = self.pick(foot - 0.15, foot + 0.16)
        end = [_line(1j * top, radius + 1j * top), _line(radius + 1j * top, radius + 1j * start)]
        grids = self.strip(end[0], 0.3) + self.strip(end[1], 0.3, (True, False))
        grids += [replace(grid, xyz=ball * grid.xyz) for grid in self._round_grids(np.ones(3), 0.6)]
        bend = fillet * (1 + 1j) - fillet * np.exp(1j * np.linspace(0, np.pi / 2, FINE + 1))
        if joint == "two walls":
            nodes = off_joint(self.heights(0.26)[:, None], self.heights(0.3))
            grids += self.swept(nodes, [("kmin", {}), ("imin", {})])
        elif joint != "no collar":
            grids += self.swept(off_joint(*self._collar(fillet)), [("kmin", {})])

        def distance(p):
            solid = np.minimum(np.abs(p) - ball, _convex(p, [1j * top, radius + 1j * top, radius + 0j, 0j]))
            out, up = p.real - radius, p.imag - np.sqrt(np.maximum(ball**2 - p.real**2, 0))
            is_in_corner = (out < fillet) & (up < fillet) & (out > -radius) & (up > -0.2) & (fillet > 0)
            return np.where(is_in_corner, np.minimum(solid, fillet - np.hypot(fillet - out, fillet - up)), solid)

        rim = off_joint(fillet, 0)
        sides = [end[0], _line(radius + 1j * top, off_joint(0, fillet)), _arc(0, ball, np.angle(rim), -np.pi / 2)]
        lines = [side(np.linspace(0, 1, FINE + 1)) for side in sides] + [off_joint(bend.real, bend.imag)]
        seam = self.quadrature(np.full(6, off_joint(0, 0)))[0]
        points, weights = self.quadrature(*lines)
        has_collar = joint != "no collar"
        return Solid(
            f"post, {joint}", grids, lambda xyz: distance(self.meridian(xyz)), points, weights, seam, has_collar
        )

    def _collar(self, fillet):
        """The nodes of a collar with one wall, as distances out from the post and up from the ball."""
        legs = np.linspace(0.26, fillet, self.count(5))
        bend = fillet * (1 + 1j) - fillet * np.exp(1j * np.linspace(0, np.pi / 2, self.count(5)))
        if fillet:
            wall = np.concatenate([1j * legs, bend[1:-1], legs[::-1]])
        else:
            wall = np.concatenate([1j * legs, legs[-2::-1]])
        nodes = wall[:, None] + (1 + 1j - 2.7 * wall)[:, None] * self.heights(0.2)
        return nodes.real, nodes.imag

    def _of_meridian(self, kind, grids, distance, sides):
        lines = [side(np.linspace(0, 1, FINE + 1)) for side in sides]
        return Solid(kind, grids, lambda xyz: distance(self.meridian(xyz)), *self.quadrature(*lines))

    # ---- Ellipsoids

    def ellipsoid(self):
        # Patches must agree on a wall's direction within wall_angle, so its sharpest bend has to be resolved.
        thin = self.rng.uniform(0.04, 0.3) if self.dimensions == 2 else self.rng.uniform(0.3, 0.5)
        axes = np.array([1, self.pick(1, self.rng.uniform(0.5, 1), thin), self.pick(1, 0.6)])
        if self.dimensions == 2:
            t = np.linspace(0, 2 * np.pi, 4 * FINE, endpoint=False)
            rays = np.stack([np.cos(t), np.sin(t), 0 * t], -1)
            spread = np.full(len(t), t[1])
        else:
            z, t = np.meshgrid((np.arange(100) + 0.5) / 50 - 1, np.linspace(0, 2 * np.pi, 200, endpoint=False))
            rays = np.stack([np.sqrt(1 - z**2) * np.cos(t), z, np.sqrt(1 - z**2) * np.sin(t)], -1).reshape(-1, 3)
            spread = np.full(len(rays), 4 * np.pi / len(rays))
        weights = spread * axes[: self.dimensions].prod() * np.linalg.norm(rays / axes, axis=1)

        def distance(xyz):
            level = np.linalg.norm(xyz / axes, axis=-1)
            estimate = level * (level - 1) / np.maximum(np.linalg.norm(xyz / axes**2, axis=-1), 1e-300)
            return np.where(level < 1e-9, -axes.min(), estimate)

        return Solid("ellipsoid", self._round_grids(axes, 0.4), distance, rays * axes, weights)

    def _round_grids(self, axes, reach):
        """Grids that cover an ellipsoid, as one sheet or as patches that overlap."""
        grids = []
        patches = self._arcs() if self.dimensions == 2 else self._sphere_patches(may_turn=axes.min() == axes.max())
        for rays in patches:
            normal = rays / axes / np.linalg.norm(rays / axes, axis=-1, keepdims=True)
            xyz = (rays * axes)[:, :, None] + normal[:, :, None] * self.heights(reach)[:, None]
            grids.append(Component(xyz, [("kmin", {})]))
        if self.dimensions == 3 and len(grids) == 6:  # matched blocks need the same layers
            heights = self.heights(reach)[:, None]
            for n, grid in enumerate(grids):
                step = grid.xyz[:, :, -1:] - grid.xyz[:, :, :1]
                grids[n] = replace(grid, xyz=grid.xyz[:, :, :1] + step / reach * heights)
        return grids

    def _arcs(self):
        patches = self.pick(1, 1, 2, 3, 4)
        ends = np.linspace(0, 2 * np.pi, patches + 1) + self.pick(0, self.rng.uniform(0, 6))
        lap = self.rng.uniform(0.3, 0.6) if patches > 1 else self.pick(0, 0, 0.4)
        for a, b in itertools.pairwise(ends):
            t = np.linspace(a - lap, b + lap, self.count(int(12 * (b - a + 2 * lap))))
            yield np.stack([np.cos(t), np.sin(t), 0 * t], -1)[:, None]

    def _sphere_patches(self, may_turn):
        turn = Rotation.random(random_state=self.rng).as_matrix() if may_turn else np.eye(3)
        layout = self.pick("cube", "yin-yang", "caps")
        if layout == "cube":
            patches = _cube_faces(self.count(9), np.pi / 4, range(6))
        elif layout == "caps":
            around = np.linspace(0, 2 * np.pi, self.count(33))
            patches = [_band(np.linspace(-0.95, 0.95, self.count(11)), around)]
            patches += _cube_faces(self.count(11), 0.85, [4]) + _cube_faces(self.count(11), 0.85, [5])
        else:
            patches = [_band(np.linspace(-1.05, 1.05, self.count(12)), np.linspace(-2.65, 2.65, self.count(28)))]
            yang = _band(np.linspace(-1.05, 1.05, self.count(12)), np.linspace(-2.65, 2.65, self.count(28)))
            patches.append(yang[..., [0, 2, 1]] * [-1, 1, 1])
        return [rays @ turn.T for rays in patches]


def _band(latitude, longitude):
    a, b = np.meshgrid(latitude, longitude, indexing="ij")
    return np.stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)], -1)


def _cube_faces(points, half_angle, faces):
    u, v = np.meshgrid(*[np.tan(np.linspace(-half_angle, half_angle, points))] * 2, indexing="ij")
    rays = [np.roll(np.stack([np.full_like(u, (-1) ** face), u, v], -1), face // 2, axis=-1) for face in faces]
    return [each / np.linalg.norm(each, axis=-1, keepdims=True) for each in rays]


def _in_plane(nodes):
    return np.stack([nodes.real, nodes.imag, 0 * nodes.real], -1)[:, None]


def _line(a, b):
    return lambda t: a + t * (b - a)


def _arc(centre, radius, first, last):
    return lambda t: centre + radius * np.exp(1j * (first + t * (last - first)))


def _convex(p, corners):
    """The distance from a convex outline that runs clockwise from the axis to the axis."""
    outside, depth = np.inf, -np.inf
    for a, b in itertools.pairwise(corners):
        local = (p - a) / (b - a) * abs(b - a)
        outside = np.minimum(outside, np.abs(local - np.clip(local.real, 0, abs(b - a))))
        depth = np.maximum(depth, local.imag)
    return np.where(depth > 0, outside, depth)
