"""Fill a face or a block from its boundary: transfinite interpolation, then elliptic smoothing where that helps."""

import itertools

import numpy as np

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...core.vector import Vector, add, along, cross, dot, node, sub
from ...mesh.geometry import midpoints, unit

SWEEPS = 25  # in a round of smoothing, after which the cells are judged
ROUNDS = 80  # at most
GAIN = 0.9  # a round must lower the cells' skew to this fraction, unless some are folded


def _fractions(xyz: Array, axis: int) -> Array:
    """The fraction of the way along an axis at each node: by length on the edges, and blended between them."""
    lines = np.moveaxis(xyz, axis, 0)
    others = [m for m in range(3) if m != axis]
    lengths = np.cumsum(np.linalg.norm(np.diff(lines[:, [0, -1]][:, :, [0, -1]], axis=0), axis=3), axis=0)
    lengths = np.concatenate([np.zeros((1, 2, 2)), lengths])
    mean = lengths.sum(axis=(1, 2)) / lengths[-1].sum() if lengths[-1].any() else np.linspace(0, 1, len(lines))
    edges = np.where(lengths[-1] > 0, lengths / np.maximum(lengths[-1], 1e-300), mean[:, None, None])
    a, b = (np.linspace([1, 0], [0, 1], xyz.shape[m]) for m in others)
    return np.moveaxis(np.einsum("nab,ja,kb->njk", edges, a, b), 0, axis)


def interpolate(xyz: Array, fractions: list[Array] | None = None) -> Array:
    """Transfinite interpolation of nodes [i, j, k, 3] from those on the boundary. A face has one k.

    For a block, it is the blend of the faces, less that of the edges, plus that of the corners.
    """
    axes = [m for m in range(3) if xyz.shape[m] > 1]
    fractions = fractions or [_fractions(xyz, m) for m in axes]
    total = np.zeros(xyz.shape)
    for count in range(1, len(axes) + 1):
        for chosen in itertools.combinations(axes, count):
            for ends in itertools.product((0, -1), repeat=count):
                term = xyz
                weight = np.full(xyz.shape[:3], (-1.0) ** (count + 1))
                for axis, end in zip(chosen, ends, strict=True):
                    term = term.take([end], axis)
                    weight = weight * (fractions[axis] if end else 1 - fractions[axis])
                total += weight[..., None] * term
    return total


def fill(xyz: Array, known: Array, smooth: bool = True) -> Array:
    """The nodes that are not `known`; all on the boundary are. Unless `smooth`, only folds are smoothed away."""
    if known.all():
        return xyz
    fractions = [_fractions(xyz, m) if xyz.shape[m] > 1 else np.zeros(known.shape) for m in range(3)]
    blend = interpolate(xyz, fractions)
    if xyz.shape[2] == 1 and known[1:-1, 1:-1].any():
        blend += _spread(np.where(known[..., None], xyz - blend, 0)[:, :, 0], known[:, :, 0])[:, :, None]
    best = np.where(known[..., None], xyz, blend)
    folded, skew = _faults(best)
    if not smooth and not folded:
        return best
    controls = np.stack([_control_function(fractions[m], m) for m in range(3)], 3)
    trial = best.copy()
    for _ in range(ROUNDS):
        _relax(trial, known, controls, SWEEPS)
        trial_folded, trial_skew = _faults(trial)
        if trial_folded < folded or (smooth and trial_folded == folded and trial_skew < GAIN * skew):
            best = trial.copy()
            folded, skew = trial_folded, trial_skew
        elif not folded:
            break
    return best


def _spread(values: Array, known: Array) -> Array:
    """Spread values over a face from where they are known, by solving Laplace's equation."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    lines = [sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(size, size)) for size in known.shape]
    free = ~known.ravel()
    spread = values.reshape(-1, 3).copy()
    rows = sparse.kronsum(lines[1], lines[0], "csr")[free]
    spread[free] = splu(rows[:, free].tocsc()).solve(-(rows[:, ~free] @ spread[~free]))
    return spread.reshape(values.shape)


def _control_function(fractions: Array, axis: int) -> Array:
    """Thomas and Middlecoff's control function, which carries the edges' spacing inside."""
    steps = np.diff(fractions.swapaxes(0, axis), axis=0)
    control = np.zeros(fractions.shape)
    control.swapaxes(0, axis)[1:-1] = -2 * (steps[1:] - steps[:-1]) / np.maximum(steps[1:] + steps[:-1], 1e-300)
    return control


def _faults(xyz: Array) -> tuple[int, float]:
    """How many cells are folded, and a measure of skew that the worst cells rule."""
    axes = tuple(m for m in range(3) if xyz.shape[m] > 1)
    sides = [unit(midpoints(np.diff(xyz, axis=m), tuple(n for n in axes if n != m))) for m in axes]
    normal = np.cross(sides[0], sides[1])
    if len(axes) == 3:
        sine = (normal * sides[2]).sum(axis=3)
        sine *= np.sign(sine.sum())
    else:  # a face is folded where a cell is turned against the next one
        sine = np.linalg.norm(normal, axis=3)
        sine[1:] *= np.where((normal[1:] * normal[:-1]).sum(axis=3) < -0.5 * sine[1:] * sine[:-1], -1, 1)
        sine[:, 1:] *= np.where(
            (normal[:, 1:] * normal[:, :-1]).sum(axis=3) < -0.5 * abs(sine[:, 1:] * sine[:, :-1]), -1, 1
        )
    return int((sine < 0).sum()), float(((1 - sine) ** 2).mean()) + 1e-6


@inline
def _mixed_derivative(xyz: Array, i: int, j: int, k: int, a: tuple[int, int, int], b: tuple[int, int, int]) -> Vector:
    """Four times the mixed derivative along two steps."""
    ahead = add(
        node(xyz, i + a[0] + b[0], j + a[1] + b[1], k + a[2] + b[2]),
        node(xyz, i - a[0] - b[0], j - a[1] - b[1], k - a[2] - b[2]),
    )
    aside = add(
        node(xyz, i + a[0] - b[0], j + a[1] - b[1], k + a[2] - b[2]),
        node(xyz, i - a[0] + b[0], j - a[1] + b[1], k - a[2] + b[2]),
    )
    return sub(ahead, aside)


@kernel
def _relax(xyz: Array, known: Array, controls: Array, sweeps: int) -> None:
    """Gauss-Seidel sweeps on Winslow's equations, with the control functions P of Thomas and Middlecoff (1980).

    The equations are: the sum over m and n of g^mn (r_mn + [m = n] P_m r_m) is 0, where r_m is the derivative of the
    position along index m. On a face a node moves only along it.
    """
    depth = int(xyz.shape[2] > 1)
    steps = (1, 0, 0), (0, 1, 0), (0, 0, depth)
    for _ in range(sweeps):
        for i, j, k in np.ndindex(known.shape):
            if known[i, j, k]:
                continue
            here = node(xyz, i, j, k)
            before = node(xyz, i - 1, j, k), node(xyz, i, j - 1, k), node(xyz, i, j, k - depth)
            after = node(xyz, i + 1, j, k), node(xyz, i, j + 1, k), node(xyz, i, j, k + depth)
            a, b = sub(after[0], before[0]), sub(after[1], before[1])
            tangents = a, b, sub(after[2], before[2]) if depth else cross(a, b)
            normals = cross(b, tangents[2]), cross(tangents[2], a), cross(a, b)
            move = (0.0, 0.0, 0.0)
            weight = 1e-300
            for m in range(2 + depth):
                other = (m + 1) % 3
                diagonal = dot(normals[m], normals[m])  # g^mm, times the square of the Jacobian
                bend = along(add(sub(after[m], here), sub(before[m], here)), 0.5 * controls[i, j, k, m], tangents[m])
                mixed = _mixed_derivative(xyz, i, j, k, steps[m], steps[other])
                move = along(move, 0.5 * dot(normals[m], normals[other]), mixed)
                move = along(move, diagonal, bend)
                weight += 2 * diagonal
            if not depth:
                move = along(move, -dot(move, normals[2]) / (dot(normals[2], normals[2]) + 1e-300), normals[2])
            xyz[i, j, k, 0], xyz[i, j, k, 1], xyz[i, j, k, 2] = along(here, 1 / weight, move)
