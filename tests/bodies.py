"""Body-fitted grids whose insides are known exactly."""

import itertools

import numpy as np

from support import box, label


def heights(depth, layers, first):
    """From 0 to `depth`, growing from a first step of about `first`."""
    from scipy.optimize import brentq

    ratio = brentq(lambda r: first * (r ** (layers - 1) - 1) / (r - 1) - depth, 1.0001, 10)
    return first * (ratio ** np.arange(layers) - 1) / (ratio - 1)


def mapped_ring(mapping, around, radii):
    """A one-plane O-grid: circles of the complex plane under a conformal map. The wall is jmin."""
    z = mapping(np.exp(2j * np.pi * (np.arange(around) % (around - 1)) / (around - 1))[:, None] * radii)
    return np.stack([z.real, z.imag, 0 * z.real], axis=-1)[:, :, None]


def cubed_directions(points):
    u, v = np.meshgrid(*[np.tan(np.linspace(-np.pi / 4, np.pi / 4, points))] * 2, indexing="ij")
    for axis, sign in itertools.product(range(3), (-1, 1)):
        rays = np.roll(np.stack([np.full_like(u, sign), u, v], axis=-1), axis, axis=-1)
        yield rays / np.linalg.norm(rays, axis=-1, keepdims=True)


def disc(thickness, reach=1.5):
    """Six blocks round a flat spheroid of unit radius, with the wall at kmin."""
    half = thickness / 2 + heights(reach, 14, 0.01)
    axes = np.stack([np.sqrt(1 - (thickness / 2) ** 2 + half**2)] * 2 + [half], axis=-1)
    return {f"disc{n}": rays[:, :, None] * axes for n, rays in enumerate(cubed_directions(17))}


def yin_yang(points, radii, margin=0.3):
    """Two overlapping patches that cover a sphere, with the wall at kmin."""
    patches = {}
    for name, count in (("yin", points), ("yang", points + 3)):
        latitude = np.linspace(-np.pi / 4 - margin, np.pi / 4 + margin, count)[:, None]
        longitude = np.linspace(-3 * np.pi / 4 - margin, 3 * np.pi / 4 + margin, 5 * count // 2)
        x, y, z = (
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude) + 0 * longitude,
        )
        patches[name] = np.stack([x, y, z] if name == "yin" else [-x, z, y], axis=-1)[:, :, None] * radii[:, None]
    return patches


def revolve(radius, height, around=41):
    """A profile [i, j] turned about the z axis, along k."""
    angle = np.linspace(0, 2 * np.pi, around)
    radius, height = radius[..., None], height[..., None]
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), height + 0 * angle], axis=-1)


def post_on_plate():
    """A cylinder of radius 0.5 between a plate at z = 0 and a symmetry plane at z = 3. Its own grid stops short of
    the plate; a collar, whose one wall runs down the cylinder and out along the plate, joins them."""
    t, s = np.meshgrid(np.linspace(-1, 1, 33), np.linspace(0, 1, 13), indexing="ij")
    wall = 0.5 + 1.1 * np.maximum(t, 0), 1.1 * np.maximum(-t, 0)
    outer = 1.35 + 0.25 * t, 0.85 - 0.25 * t
    collar = revolve(wall[0] + s * (outer[0] - wall[0]), wall[1] + s * (outer[1] - wall[1]))
    height, radius = np.meshgrid(np.linspace(0.45, 3, 35), np.linspace(0.5, 1.3, 15), indexing="ij")
    blocks = {
        "collar": collar,
        "post": revolve(radius, height, 47),
        "plate": box((-2.5, -2.5, 0), (2.5, 2.5, 3), (46, 47, 31)),
    }
    boundaries = [
        label(["collar", "post"], "jmin", "wall"),
        label("post", "imax", "symmetry"),
        label("plate", "kmin", "wall"),
        label("plate", "kmax", "symmetry"),
        label("plate", ["imin", "imax", "jmin", "jmax"], "farfield"),
    ]
    return blocks, boundaries


def assert_exact_hole(mesh, inside, surely_outside=None, others=9):
    """Nothing inside is live, and no live edge or donor cell passes through the body."""
    live = mesh.plot != 0
    assert not (live & inside(mesh.xyz)).any()
    for axis in range(3):
        xyz, ends = mesh.xyz.swapaxes(0, axis), live.swapaxes(0, axis)
        a, b = xyz[:-1][ends[:-1] & ends[1:]], xyz[1:][ends[:-1] & ends[1:]]
        assert not any(inside(a + t * (b - a)).any() for t in np.linspace(0, 1, 81))
    cells = np.unique(mesh.cells, axis=0)
    for fractions in itertools.product(np.linspace(0, 1, others), repeat=3):
        point = sum(
            np.where(corner, fractions, 1 - np.array(fractions)).prod() * mesh.xyz[tuple((cells + corner).T)]
            for corner in itertools.product((0, 1), repeat=3)
        )
        assert not inside(point).any()
    if surely_outside:
        assert live[surely_outside(mesh.xyz)].all()
