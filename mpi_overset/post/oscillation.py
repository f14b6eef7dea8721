"""Whether a history's loads keep oscillating, and their mean and range over its last stretch if they do."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from .loads import COEFFICIENTS

WATCHED = "cl", "cd", "cm", "cy"
LEAST_RANGE = 1e-5  # a coefficient that varies by less is steady, whatever the residual does
TO_AND_FRO = 3.0  # a load that oscillates travels so many times its range; one that drifts travels it once
# The least ratio of a load's ranges in the later and the earlier half of a stretch. In time it is the only evidence.
PERSISTS, PERSISTS_IN_TIME = 0.5, 0.8
UPSET = 4.0  # and the greatest: beyond it the stretch holds a blow-up or a fresh start
FALLING = 0.15  # orders from one quarter of a history to the next, at which a residual is still converging
GROWING = 0.5  # and at which it is on its way to a blow-up


@dataclass(frozen=True)
class Oscillation:
    """The loads from one iteration to another."""

    first: int
    last: int
    mean: dict[str, float]
    least: dict[str, float]
    greatest: dict[str, float]


def find_oscillation(history: Mapping[str, Array], shortest: int, calm: int | None = None) -> Oscillation | None:
    """In the last half of a history, or in its last quarter if a transient lies in that; of `shortest` rows or more.

    In a march to a steady state, the residual must also be neither falling nor growing. If the march has gone back or
    changed its scheme, only the last `calm` rows are its history.
    """
    if calm is not None:
        history = {key: column[max(len(column) - calm, 0) :] for key, column in history.items()}
    rows, in_time = len(history.get("iteration", ())), "time" in history
    if rows // 2 < shortest or (not in_time and not _is_level(history["residual"])):
        return None
    for length in (rows // 2, max(rows // 4, shortest)):
        stretch = {key: column[-length:] for key, column in history.items()}
        load = max((stretch[key] for key in WATCHED), key=np.ptp)
        is_finite = all(np.isfinite(stretch[key]).all() for key in COEFFICIENTS)
        if is_finite and _oscillates(load, PERSISTS_IN_TIME if in_time else PERSISTS):
            periods = _whole_periods(load)
            return _statistics({key: column[periods] for key, column in stretch.items()})
    return None


def _is_level(residual: Array) -> bool:
    before, last = np.array_split(np.log10(np.maximum(residual, 1e-300)), 4)[2:]
    fall = np.median(before) - np.median(last)
    return bool(fall > -GROWING and not (fall > FALLING and last.min() < before.min()))


def _oscillates(load: Array, persists: float) -> bool:
    earlier, later = (np.ptp(half) for half in np.array_split(load, 2))
    goes_on = later > LEAST_RANGE and persists * earlier < later < UPSET * earlier
    return bool(goes_on and np.abs(np.diff(load)).sum() > TO_AND_FRO * np.ptp(load))


def _whole_periods(load: Array) -> slice:
    """The rows from a load's first rise through its mean to its last; all the rows, if it is too irregular for that."""
    is_above = load > load.mean()
    rises = np.flatnonzero(is_above[1:] & ~is_above[:-1]) + 1
    if len(rises) < 3 or rises[-1] - rises[0] < len(load) / 2:
        return slice(None)
    return slice(rises[0], rises[-1] + 1)


def _statistics(stretch: Mapping[str, Array]) -> Oscillation:
    """The mean is by the trapezoidal rule, in time if the history has that."""
    steps = np.diff(stretch.get("time", stretch["iteration"]))
    loads = {key: stretch[key] for key in COEFFICIENTS}
    return Oscillation(
        first=int(stretch["iteration"][0]),
        last=int(stretch["iteration"][-1]),
        mean={key: float(np.average(0.5 * (load[1:] + load[:-1]), weights=steps)) for key, load in loads.items()},
        least={key: float(load.min()) for key, load in loads.items()},
        greatest={key: float(load.max()) for key, load in loads.items()},
    )
