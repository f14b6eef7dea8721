"""Mean and RMS loads over a window of time, and the period with which a load repeats itself."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .oscillation import LEAST_RANGE

# Why a window begins where it does.
ASKED, MOTION, LIFT, LAST_HALF = "average_from", "period of the motion", "cycles of the lift", "last half"

LEAST_CYCLES = 1.9  # of a load, in which it can be seen to repeat itself
LEAST_STEPS = 5  # in a cycle: a quicker one is the scheme's noise
MISMATCH = 0.3  # of a load's RMS: the most by which it may differ from itself one period later
SETTLED = 0.02  # and the most, once its amplitude has stopped changing
PERSISTS = 0.7  # the least ratio of the RMS of its last cycle to that of its first
HARMONICS = 4  # the strongest frequency may be so many times the one with which the load repeats itself
SAMPLES = 4096  # at least, evenly spaced in time
PADDING = 8  # of the spectrum, to find its peak between the frequencies that fit the stretch


class Cycle(NamedTuple):
    period: float  # after which a load repeats itself
    frequency: float  # the strongest in it: one over the period, or a multiple of that
    mismatch: float
    since: float  # the time from which that was seen


class Window(NamedTuple):
    start: float  # it ends with the run
    basis: str
    cycle: Cycle | None  # of the lift, if that is periodic


def choose_window(times: Array, lift: Array, asked: float | None, periods: Sequence[float]) -> Window | None:
    """`periods` are those of the bodies' motions. There is none if the run has not got past the time `asked` for."""
    first, end = float(times[0]), float(times[-1])
    if end <= max(first, asked or first):
        return None
    if asked is not None:
        start = max(asked, first)
        return Window(start, ASKED, find_cycle(times, lift, [start]))
    half, quarter = (end - share * (end - first) for share in (0.5, 0.25))
    if completed := [period for period in periods if period <= (end - first) * (1 + 1e-9)]:
        period = max(completed)
        cycle = find_cycle(times, lift, [half, quarter, max(end - 2 * period, first)])
        return Window(max(end - period, first), MOTION, cycle)
    if cycle := find_cycle(times, lift, [half, quarter]):
        return Window(end - np.floor((end - cycle.since) / cycle.period + 1e-6) * cycle.period, LIFT, cycle)
    return Window(half, LAST_HALF, None)


def statistics(times: Array, loads: Mapping[str, Array], start: float) -> dict[str, dict[str, float]]:
    """Each load's `mean`, `rms` about that mean, `least` and `greatest`, from a time that may lie between two steps.

    The integrals are by the trapezoidal rule, so each step counts by its length.
    """
    at = np.append(start, times[times > start])
    steps = np.diff(at)
    weights = np.append(steps, 0) + np.append(0, steps)
    found: dict[str, dict[str, float]] = {"mean": {}, "rms": {}, "least": {}, "greatest": {}}
    for key, load in loads.items():
        values = np.interp(at, times, load)
        found["mean"][key] = mean = float(np.average(values, weights=weights))
        found["rms"][key] = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
        found["least"][key], found["greatest"][key] = float(values.min()), float(values.max())
    return found


def find_cycle(times: Array, load: Array, starts: Sequence[float]) -> Cycle | None:
    """From the first of these times after which the load has settled; or else the one after which it repeats best."""
    cycles = [cycle for start in starts if (cycle := _cycle_since(times, load, start))]
    return min(cycles, key=lambda cycle: max(cycle.mismatch, SETTLED), default=None)


def _cycle_since(times: Array, load: Array, start: float) -> Cycle | None:
    """The spectrum's peak gives the period roughly. The lag at which the load best matches itself gives it closely."""
    from scipy.optimize import minimize_scalar

    steps, length = int(np.count_nonzero(times > start)), float(times[-1]) - start
    if steps < LEAST_CYCLES * LEAST_STEPS or not np.isfinite(load[-steps - 1 :]).all():
        return None
    at = np.linspace(start, times[-1], max(SAMPLES, steps + 1))
    values = np.interp(at, times, load)
    varying = values - np.polynomial.Polynomial.fit(at, values, 1)(at)
    if np.ptp(varying) < LEAST_RANGE:
        return None
    spectrum = np.abs(np.fft.rfft(varying * np.hanning(len(at)), PADDING * len(at)))
    strongest = 1 / np.fft.rfftfreq(PADDING * len(at), at[1] - at[0])[1 + spectrum[1:].argmax()]
    if strongest < LEAST_STEPS * length / steps:
        return None

    def mismatch(lag: float) -> float:
        """A mean that drifts does not count."""
        early = at <= at[-1] - lag
        return float(np.std(np.interp(at[early] + lag, at, values) - values[early]) / varying.std())

    for multiple in range(1, HARMONICS + 1):
        bounds = (multiple - 0.2) * strongest, (multiple + 0.2) * strongest
        if LEAST_CYCLES * bounds[0] > length:
            break
        best = minimize_scalar(mismatch, bounds=bounds, method="bounded", options={"xatol": 1e-7 * strongest})
        period = float(best.x)
        persists = varying[at >= at[-1] - period].std() > PERSISTS * varying[at <= start + period].std()
        if best.fun < MISMATCH and persists and LEAST_CYCLES * period <= length:
            return Cycle(period, multiple / period, float(best.fun), start)
    return None
