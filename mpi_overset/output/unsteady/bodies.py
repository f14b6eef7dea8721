"""Where the bodies were at each step of a run in time, and their loads: in the checkpoint, and in `bodies.csv`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...case.schema import Case
from ...core.arrays import Array
from ...formats import tables
from ...mesh.pose import Pose
from ...motion.attitude import angles_of
from ...motion.state import BodyState
from ...setup.units import scales_of

TABLE = "bodies.csv"
FILES = (TABLE,)
# The columns of the table that follow `time` and `body`, by the array of a track that they come from.
COLUMNS = {
    "centre": ("x", "y", "z"),
    "velocity": ("u", "v", "w"),
    "angles": ("rx", "ry", "rz"),
    "spin": ("wx", "wy", "wz"),
    "loads": ("fx", "fy", "fz", "mx", "my", "mz"),
}
# As a `BodyState` has them, and so in the solver's units. But the time is the history's, and the angles are in degrees.
_OF_A_BODY = np.dtype(
    [
        ("rotation", float, (3, 3)),
        ("shift", float, 3),
        *((name, float, len(columns)) for name, columns in COLUMNS.items()),
    ]
)

Track = Mapping[str, Array]  # `step` and `time`; and [step, body, ...] for each name in _OF_A_BODY


class BodyLog:
    """It grows by a row with each step."""

    def __init__(self, track: Track | None = None):
        self._rows: list[tuple[int, float, Array]] = []
        if track:
            bodies = np.zeros(track["shift"].shape[:2], _OF_A_BODY)
            for name in _OF_A_BODY.names or ():
                bodies[name] = track[name]
            self._rows = list(zip(track["step"].tolist(), track["time"].tolist(), bodies, strict=True))

    def add(self, step: int, time: float, states: Sequence[BodyState], loads: Array) -> None:
        """A restart measures its first step again, and that row replaces the one in the checkpoint."""
        while self._rows and self._rows[-1][0] >= step:
            self._rows.pop()
        before = self._rows[-1][2]["angles"] if self._rows else np.zeros((len(states), 3))
        bodies = np.zeros(len(states), _OF_A_BODY)
        for n, state in enumerate(states):
            pose, angles = state.pose, angles_of(state.pose.rotation, before[n])
            bodies[n] = pose.rotation, pose.shift, state.centre, state.velocity, angles, state.spin, loads[n]
        self._rows.append((step, time, bodies))

    def track(self) -> Track:
        if not self._rows:
            return {}
        steps, times, bodies = (np.array(column) for column in zip(*self._rows, strict=True))
        return {"step": steps, "time": times} | {name: bodies[name] for name in _OF_A_BODY.names or ()}


def states_at(track: Track, row: int) -> list[BodyState]:
    columns = (track[name][row] for name in ("rotation", "shift", "centre", "velocity", "spin"))
    return [BodyState(Pose(rotation, shift), *rest) for rotation, shift, *rest in zip(*columns, strict=True)]


def in_case_units(track: Track, case: Case) -> dict[str, Array]:
    """[step, body] for each of the table's columns."""
    scales = scales_of(case)
    factors = {
        "centre": 1.0,  # places are in the grid's unit in any case
        "velocity": scales.speed,
        "angles": 1.0,
        "spin": np.degrees(1.0) / scales.time,
        "loads": np.repeat([scales.force, scales.moment], 3),
    }
    found: dict[str, Array] = {}
    for name, columns in COLUMNS.items():  # adding zero turns -0 into 0
        found |= zip(columns, np.moveaxis(track[name] * factors[name] + 0.0, 2, 0), strict=True)
    return found


def last_states(track: Track, case: Case) -> list[dict[str, Any]]:
    """The table's last row for each body."""
    columns = in_case_units(track, case)
    return [
        {"name": body.name} | {key: float(values[-1, number]) for key, values in columns.items()}
        for number, body in enumerate(case.bodies)
    ]


def write_table(folder: Path, track: Track, case: Case) -> None:
    names, times = [body.name for body in case.bodies], track["time"]
    columns: dict[str, Any] = {"time": np.repeat(times, len(names)), "body": names * len(times)}
    tables.write(folder / TABLE, columns | {key: own.ravel() for key, own in in_case_units(track, case).items()})
