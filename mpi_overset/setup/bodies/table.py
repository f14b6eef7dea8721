"""From a body's `table` to its law of motion."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...case.body_schema import Body
from ...case.schema import Case
from ...case.units_schema import METRES
from ...core.errors import InputError
from ...formats import pose_table
from ...formats.pose_table import ANGLES, DISPLACEMENTS, POSITIONS, PoseTable
from ...motion.prescribed import Tabulated
from ..units import scales_of
from .laws import body_error

SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}
DEGREES = {"deg": 1.0, "degrees": 1.0, "\N{DEGREE SIGN}": 1.0, "rad": 180 / np.pi, "radians": 180 / np.pi}
SLACK = 1e-6  # of the run's length, by which rounded times may fall short of it
CLOSEST = 1e-12  # of the table's length: the least time between two rows
OVERSHOOT = 0.05  # of a column's range


def tabulated_of(body: Body, case: Case) -> Tabulated:
    table = _read(body)
    columns = {name: values * _unit_of(name, table, body, case) for name, values in table.columns.items()}
    times, end = columns["time"], case.solver.time or 0.0
    if times[0] > SLACK * end or times[-1] < (1 - SLACK) * end:
        cure = "add a row at time 0" if times[0] > SLACK * end else "add rows, or shorten solver.time"
        raise body_error(
            body,
            f"{body.table} runs from time {times[0]:.8g} to {times[-1]:.8g}, and the case from 0 to {end:.8g}; {cure}",
        )
    if np.diff(times).min() < CLOSEST * np.ptp(times):
        line = table.lines[np.diff(times).argmin() + 1]
        raise InputError(f"{body.table}, line {line}: its time is all but that of the row before; remove one of them")
    if body.parent is not None and _is_result(table):
        raise body_error(
            body, f"{body.table} holds a run's results, which are not relative to a parent; remove 'parent'"
        )
    poses = np.zeros((len(times), 6))
    for axis, (position, displacement, angle) in enumerate(zip(POSITIONS, DISPLACEMENTS, ANGLES, strict=True)):
        poses[:, axis] = columns[position] - body.center[axis] if position in columns else columns.get(displacement, 0)
        poses[:, 3 + axis] = np.radians(columns.get(angle, 0))
    law = Tabulated(np.array(body.center), times / scales_of(case).time, poses)
    _refuse_wrapped_angles(body, table, law)
    return law


def table_warnings(body: Body, law: Tabulated, case: Case) -> Iterator[str]:
    table = _read(body)
    if table.unused and not _is_result(table):
        yield (
            f"{body.table}: the column '{table.unused[0]}' is not used; a pose is given by "
            f"{', '.join(pose_table.POSE_COLUMNS)}"
        )
    if "time" in table.units and case.units is None:
        yield (
            f"{body.table}: its times are in '{table.units['time']}', but are taken as length over sound speed, like "
            "all of this case's. For seconds, add the section 'units'"
        )
    lengths = [name for name in (*POSITIONS, *DISPLACEMENTS) if name in table.units and name in table.columns]
    if lengths and case.units is None:
        yield (
            f"{body.table}: '{lengths[0]}' is in '{table.units[lengths[0]]}', but is taken in the grid's unit, which "
            "the case does not state. To have it converted, add the section 'units'"
        )
    first, size = law.spline(0.0), np.ptp(law.poses[:, :3]) + np.abs(law.centre).max()
    for axis, name in enumerate(POSITIONS):
        if name in table.columns and abs(first[axis]) > 1e-4 * size:
            yield (
                f"{body.table}: '{name}' is the position of the centre of body '{body.name}', so the body starts "
                f"{first[axis]:.4g} from where the grid has it. If the column is a displacement, name it 'd{name}'"
            )
    yield from _overshoots(body, table, law)


def _read(body: Body) -> PoseTable:
    assert body.table is not None
    if not Path(body.table).is_file():
        raise body_error(body, f"its table {body.table} is no file; the path is relative to the case")
    return pose_table.read(Path(body.table), body.name)


def _is_result(table: PoseTable) -> bool:
    """Whether it is a run's bodies.csv."""
    return {"u", "v", "w"} <= set(table.unused)


def _unit_of(name: str, table: PoseTable, body: Body, case: Case) -> float:
    """What takes a column to the case's units. Without `units`, a length or a time cannot be converted."""
    unit = table.units.get(name)
    if unit is None or (name not in ANGLES and case.units is None):
        return 1.0
    known = DEGREES if name in ANGLES else SECONDS if name == "time" else METRES
    if unit not in known:
        raise InputError(f"{body.table}: column '{name}' is in '{unit}'; give it in one of {', '.join(known)}")
    return known[unit] / case.units.metres if case.units and known is METRES else known[unit]


def _refuse_wrapped_angles(body: Body, table: PoseTable, law: Tabulated) -> None:
    """An angle that goes 350, 355, 0, 5 would whirl the body back through a whole turn."""
    for name, angles in zip(ANGLES, np.degrees(law.poses[:, 3:].T), strict=True):
        steps = np.diff(angles)
        if np.ptp(angles) > 360.001:
            continue
        for n in np.flatnonzero(np.abs(steps) > 180):
            beside = steps[[m for m in (n - 1, n + 1) if 0 <= m < len(steps)]]
            if len(beside) and (beside * steps[n] < 0).all() and np.abs(beside).max() < 180:
                raise InputError(
                    f"{body.table}, line {table.lines[n + 1]}: '{name}' jumps from {angles[n]:.6g} to "
                    f"{angles[n + 1]:.6g}. Let the angle run on, to {angles[n + 1] - np.sign(steps[n]) * 360:.6g}; or "
                    "if the body does swing back, add rows between"
                )


def _overshoots(body: Body, table: PoseTable, law: Tabulated) -> Iterator[str]:
    """A spline rings at a corner, such as that between a ramp and a hold."""
    before, after = law.poses[:-1], law.poses[1:]
    middle = law.spline((law.times[:-1] + law.times[1:]) / 2)
    beyond = np.maximum(middle - np.maximum(before, after), np.minimum(before, after) - middle)
    beyond = beyond / law.ranges()
    row, column = np.unravel_index(beyond.argmax(), beyond.shape)
    if beyond[row, column] > OVERSHOOT:
        yield (
            f"{body.table}, line {table.lines[row]}: between this row and the next, the smooth curve of "
            f"{(*POSITIONS, *ANGLES)[column]} overshoots by {beyond[row, column]:.0%} of its range; add rows there"
        )
