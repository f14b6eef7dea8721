"""The report's plots of a run in time: loads, their loops, the bodies' motion and the work in each step."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.arrays import Array
from .plots import Curve, plot

LOAD_NAMES = {"cl": "CL", "cd": "CD", "cm": "CM", "cy": "CY", "c_roll": "Rolling moment", "c_yaw": "Yawing moment"}
NOISE = 1e-9  # of the largest of its kind: a quantity that varies by less is not plotted
ROUND_OFF = 1e-13  # nor is one that varies by less than this
START = 0.1  # of a run's steps: the most that a plot leaves out, as the spike of a sudden start
MOST_BODIES = 12


def loads(history: Mapping[str, Array], across: str, start: float | None, means: Mapping[str, float]) -> list[str]:
    """Against time, with each mean drawn over its window, from `start` to the end."""
    times, found = history["time"], []
    for key in _loads_that_matter(history):
        first = _end_of_spike(history[key])
        curves = [Curve("", times[first:], history[key][first:])]
        if start is not None:
            window = np.array([max(start, times[first]), times[-1]])
            curves.append(Curve("mean, over its window", window, np.full(2, means[key])))
        found.append(plot(f"{LOAD_NAMES[key]} against time", across, curves))
    return found


def loops(history: Mapping[str, Array], position: Array, across: str, period: float) -> list[str]:
    """The loads against the position of an oscillating body at each step, in its last two periods."""
    times, found = history["time"], []
    last = max(int(np.searchsorted(times, times[-1] - period * (1 - 1e-9), "right")) - 1, 0)
    before = int(np.searchsorted(times, times[-1] - 2 * period))
    for key in _loads_that_matter(history)[:3]:
        first = _end_of_spike(history[key])
        rows = {"last period": slice(max(last, first), None), "the one before": slice(max(before, first), last + 1)}
        if times[-1] - times[0] < period * (1 - 1e-9):
            rows = {f"{(times[-1] - times[0]) / period:.2g} of a period": rows["last period"]}
        curves = [Curve(name, position[own], history[key][own]) for name, own in rows.items()]
        found.append(plot(f"{LOAD_NAMES[key]} loop", across, curves))
    return found


def _loads_that_matter(history: Mapping[str, Array]) -> list[str]:
    sizes = {key: float(np.abs(np.nan_to_num(history[key])).max()) for key in LOAD_NAMES}
    return [key for key, size in sizes.items() if size > NOISE * max(sizes.values())]


def _end_of_spike(load: Array) -> int:
    """The first row after which a load stays near the range that it has in the rest of the run."""
    rows = int(START * len(load))
    later = load[rows:]
    margin = max(np.ptp(later), 0.2 * np.abs(later).max())
    outside = np.flatnonzero((load[:rows] < later.min() - margin) | (load[:rows] > later.max() + margin))
    return int(outside[-1]) + 1 if len(outside) else 0


def motion(names: Sequence[str], times: Array, columns: Mapping[str, Array], across: str, is_si: bool) -> list[str]:
    """`columns` are those of `bodies.csv`, each [step, body]."""
    units = (", m/s", ", degrees a second", ", N", ", N m") if is_si else ("", ", degrees in unit time", "", "")
    kinds = {
        "displacement": ("x", "y", "z"),
        "attitude, degrees": ("rx", "ry", "rz"),
        f"velocity{units[0]}": ("u", "v", "w"),
        f"spin{units[1]}": ("wx", "wy", "wz"),
        f"force{units[2]}": ("fx", "fy", "fz"),
        f"moment about its centre{units[3]}": ("mx", "my", "mz"),
    }
    found = []
    for body, name in enumerate(names[:MOST_BODIES]):
        own = {key: values[:, body] for key, values in columns.items()}
        found.append(_trajectory(name, own))
        own |= {key: own[key] - own[key][0] for key in "xyz"}
        for title, keys in kinds.items():
            least = max(ROUND_OFF, *(NOISE * np.abs(own[key]).max() for key in keys))
            varying = [key for key in keys if np.ptp(own[key]) > least]
            first = max((_end_of_spike(own[key]) for key in varying if key[0] in "fm"), default=0)
            curves = [Curve(key, times[first:], own[key][first:]) for key in varying]
            found.append(plot(f"{name}: {title}", across, curves))
    return found


def _trajectory(name: str, own: Mapping[str, Array]) -> str:
    """In the two coordinates that change most; nothing if only one does."""
    _, second, most = sorted("xyz", key=lambda key: float(np.ptp(own[key])))
    if np.ptp(own[second]) <= 1e-6 * np.ptp(own[most]):
        return ""
    x, y = sorted([most, second])
    curves = [Curve("centre", own[x], own[y]), Curve("start", own[x][:1], own[y][:1], ringed=True)]
    return plot(f"{name}: trajectory, {y} against {x}", x, curves)


def steps(history: Mapping[str, Array], across: str, wanted: float | None) -> list[str]:
    """The cycles and the convergence of each step of dual time; or an explicit run's steps."""
    times = history["time"][1:]
    if "cycles" not in history:
        return [plot("Time step", across, [Curve("", times[:-1], np.diff(history["time"])[:-1])], from_zero=True)]
    cycles, orders, is_divided = history["cycles"][1:], history["step_orders"][1:], history["pieces"][1:] > 1
    work = [Curve("", times, cycles), Curve("divided", times[is_divided], cycles[is_divided], ringed=True)]
    reached = [Curve("reached", times, orders)]
    if wanted and len(times):
        reached.append(Curve("solver.step_orders", times[[0, -1]], np.full(2, wanted)))
    return [
        plot("Cycles in each step", across, work, from_zero=True),
        plot("Orders of convergence in each step", across, reached),
    ]
