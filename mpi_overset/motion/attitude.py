"""Rotations as matrices, vectors, quaternions and attitude angles.

The attitude angles are those of `mesh.geometry.rotation_matrix`: about the fixed x, then y, then z.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array

GIMBAL_LOCK = 1e-10  # the cosine of ry below which rx and rz cannot be told apart


def cross(a: Array, b: Array) -> Array:
    """Of two single vectors, for which numpy's takes ten times as long."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def rotation_of_quaternion(quaternion: Sequence[float]) -> Array:
    """The scalar part comes first. The length may be any."""
    w, x, y, z = quaternion
    s = 2 / (w * w + x * x + y * y + z * z)
    return np.array(
        [
            [1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)],
            [s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)],
            [s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)],
        ]
    )


def quaternion_rate(quaternion: Sequence[float], spin: Sequence[float]) -> list[float]:
    """`spin` is along the fixed axes."""
    (w, x, y, z), (p, q, r) = quaternion, (0.5 * rate for rate in spin)
    return [-p * x - q * y - r * z, p * w + q * z - r * y, q * w + r * x - p * z, r * w + p * y - q * x]


def rotation_about(vector: Array) -> Array:
    """The right-handed rotation about a vector, by its length in radians."""
    angle = math.hypot(*vector)
    if angle == 0:
        return np.eye(3)
    return rotation_of_quaternion([math.cos(angle / 2), *(vector * (math.sin(angle / 2) / angle)).tolist()])


def gimbal(radians: Sequence[float]) -> tuple[Array, Array]:
    """The rotation by attitude angles; and as columns, the axes that the three angles now turn the body about."""
    (cx, cy, cz), (sx, sy, sz) = map(math.cos, radians), map(math.sin, radians)
    rotation = [
        [cz * cy, cz * sy * sx - sz * cx, cz * sy * cx + sz * sx],
        [sz * cy, sz * sy * sx + cz * cx, sz * sy * cx - cz * sx],
        [-sy, cy * sx, cy * cx],
    ]
    return np.array(rotation), np.array([[cz * cy, -sz, 0.0], [sz * cy, cz, 0.0], [-sy, 0.0, 1.0]])


def angles_of(rotation: Array, previous: Sequence[float] | Array | None = None) -> Array:
    """The attitude angles in degrees. Of all that give this rotation, the nearest to `previous`, or to zero."""
    near = np.zeros(3) if previous is None else np.radians(previous)
    cos_y = math.hypot(rotation[2, 1], rotation[2, 2])
    choices = []
    for sign in (1, -1):
        rx = math.atan2(sign * rotation[2, 1], sign * rotation[2, 2]) if cos_y > GIMBAL_LOCK else near[0]
        ry = math.atan2(-rotation[2, 0], sign * cos_y)
        # With rx undone, only rz has turned the y axis. So rz makes up for any error of rx near gimbal lock.
        y_axis = math.cos(rx) * rotation[:, 1] - math.sin(rx) * rotation[:, 2]
        angles = np.array([rx, ry, math.atan2(-y_axis[0], y_axis[1])])
        choices.append(angles + math.tau * np.round((near - angles) / math.tau))
    return np.degrees(min(choices, key=lambda angles: float(np.linalg.norm(angles - near)))) + 0.0
