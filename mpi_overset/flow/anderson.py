"""Anderson acceleration (Anderson 1965): combine the last few cycles so that the change they predict is least.

It removes the few modes that a cycle damps slowly or not at all, as in thin wall layers and behind a moving shock.
"""

from typing import Protocol

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.simd import WIDTH, double, load, load_state, split, store, where_positive
from ..fv.layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from ..parallel.sums import total
from .level import Level
from .state import CONSERVED, CONSERVED_ROWS
from .turbulence import smoother
from .turbulence.equation import SMALL_NU_TILDE, TURBULENCE_WEIGHT, TurbulenceEquation
from .update import apply_change

DEPTH = 8
SLOTS = DEPTH + 1  # one is always half filled
# A slot's rows: how the cycle's change differed from the one before, and how its result did.
CHANGE, RESULT, SLOT_ROWS = 0, CONSERVED_ROWS, 2 * CONSERVED_ROWS


class Passengers(Protocol):
    """A few more unknowns that each cycle changes, and that every rank has."""

    values: Array

    def size_of(self, change: Array) -> Array:
        """A linear function of a change of the values. Its squares count as those of the flow's change do."""


class Anderson:
    def __init__(self, level: Level, turbulence: TurbulenceEquation | None = None):
        self.level = level
        self.turbulence = _TurbulenceMemory(turbulence) if turbulence else None
        self.memory = level.layout.array(SLOTS * SLOT_ROWS, np.float32)
        self.products = np.zeros((SLOTS, SLOTS))
        self.count = 0  # cycles since the memory was last cleared
        self.before = level.layout.array(CONSERVED_ROWS)  # the flow before the cycle
        self._passengers: _PassengerMemory | None = None

    def begin(self, passengers: Passengers | None) -> None:
        """Clear the memory, for other equations."""
        self.count = 0
        self._passengers = _PassengerMemory(passengers) if passengers else None

    def squared_change_of_passengers(self) -> float:
        """Between a cycle and `after_cycle`."""
        return float((self._passengers.change() ** 2).sum()) if self._passengers else 0.0

    @property
    def arrays(self) -> dict[str, Array]:
        """By their names in a checkpoint."""
        return {"memory": self.memory} | ({"memory_nu_tilde": self.turbulence.memory} if self.turbulence else {})

    def before_cycle(self) -> None:
        np.copyto(self.before, self.level.w[CONSERVED])
        if self.turbulence:
            self.turbulence.before_cycle()
        if self._passengers:
            self._passengers.before_cycle()

    def after_cycle(self) -> None:
        level, computed = self.level, self.level.geometry.inverse_volume
        newest, following = self.count % SLOTS, (self.count + 1) % SLOTS
        used = np.array([(self.count - age) % SLOTS for age in range(min(self.count, DEPTH))], np.int64)
        sums = _record(level.boxes, level.w, self.before, computed, self.memory, newest, following, used)
        if self.turbulence:
            sums += self.turbulence.record(newest, following, used)
        products = total(level.comm, sums).reshape(-1, 2)
        if self._passengers:
            products += self._passengers.record(newest, following, used)
        with_newest, with_change = products.T
        self.products[newest, used] = self.products[used, newest] = with_newest
        weights = _least_squares(self.products[np.ix_(used, used)], with_change)
        _combine(level.boxes, level.w, computed, level.scheme.gamma, self.memory, following, used, weights)
        if self.turbulence:
            self.turbulence.combine(following, used, weights)
        if self._passengers:
            self._passengers.combine(following, used, weights)
        self.count += 1


class _PassengerMemory:
    def __init__(self, passengers: Passengers):
        self._passengers, self._before = passengers, passengers.values.copy()
        self._changes = np.zeros((SLOTS, passengers.size_of(self._before).size))
        self._results = np.zeros((SLOTS, *self._before.shape))

    def before_cycle(self) -> None:
        np.copyto(self._before, self._passengers.values)

    def change(self) -> Array:
        return self._passengers.size_of(self._passengers.values - self._before).ravel()

    def record(self, newest: int, following: int, used: Array) -> Array:
        change = self.change()
        self._results[newest] += self._passengers.values - self._before
        self._changes[newest] += change
        self._changes[following] = -change
        return self._changes[used] @ np.column_stack([self._changes[newest], change])

    def combine(self, following: int, used: Array, weights: Array) -> None:
        self._results[following] = -np.tensordot(weights, self._results[used], 1)
        self._passengers.values += self._results[following]


class _TurbulenceMemory:
    """The same for nu tilde, whose change counts as a fraction of its size."""

    def __init__(self, equation: TurbulenceEquation):
        self._level, self._nu_tilde = equation.level, equation.nu_tilde
        self.memory = self._level.layout.array(2 * SLOTS, np.float32)  # all the slots' changes, and then their results
        self._changes, self._results = self.memory[:SLOTS], self.memory[SLOTS:]
        self._before = self._level.layout.array(1)

    def before_cycle(self) -> None:
        np.copyto(self._before, self._nu_tilde)

    def record(self, newest: int, following: int, used: Array) -> Array:
        level = self._level
        change = np.where(level.geometry.inverse_volume > 0, self._nu_tilde - self._before, 0.0)[0]
        self._results[newest] += change
        change *= TURBULENCE_WEIGHT * level.scheme.beta / (SMALL_NU_TILDE + np.abs(self._nu_tilde[0]))
        self._changes[newest] += change
        self._changes[following] = -change
        return _scalar_products(level.boxes, self._changes, newest, following, used)

    def combine(self, following: int, used: Array, weights: Array) -> None:
        step = np.zeros_like(self._nu_tilde)
        for slot, weight in zip(used, weights, strict=True):
            step -= weight * self._results[slot]
        np.copyto(self._before, self._nu_tilde)
        smoother.apply_change(self._nu_tilde, 1.0, step)
        self._results[following] = (self._nu_tilde - self._before)[0]


def _least_squares(products: Array, with_change: Array) -> Array:
    """The weights of the slots, from the normal equations: scaled, and regularised. Zeros if they have broken down."""
    sizes = np.sqrt(products.diagonal())
    if not (np.isfinite(products).all() and np.isfinite(with_change).all() and sizes.all()):
        return np.zeros(len(sizes))
    scaled = products / np.outer(sizes, sizes) + 1e-7 * np.eye(len(sizes))
    return np.linalg.solve(scaled, with_change / sizes) / sizes


@kernel
def _record(
    boxes: Array, w: Array, before: Array, computed: Array, memory: Array, newest: int, following: int, used: Array
) -> Array:
    """Complete the newest slot. Returns, by box, each used slot's product with it and with the cycle's change."""
    sums = np.zeros((len(boxes) * 2 * len(used), WIDTH))
    for n, box in enumerate(boxes):
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    change = load_state(w, 0, at) - load_state(before, 0, at)
                    change = where_positive(load(computed, 0, at), change, 0.0)
                    for row in (newest * SLOT_ROWS + CHANGE, newest * SLOT_ROWS + RESULT):
                        store(memory, row, at, load_state(memory, row, at) + change)
                    store(memory, following * SLOT_ROWS + CHANGE, at, -change)
                    latest = double(load_state(memory, newest * SLOT_ROWS + CHANGE, at))
                    for m, slot in enumerate(used):
                        older = load_state(memory, slot * SLOT_ROWS + CHANGE, at)
                        for which, product in enumerate((older * latest, older * change)):
                            a, b, c, d, e = split(product)
                            row = 2 * (n * len(used) + m) + which
                            store(sums, row, 0, load(sums, row, 0) + ((a + b) + (c + d) + e))
    totals = np.zeros((len(boxes), 2 * len(used)))
    for row in range(len(sums)):
        for lane in range(WIDTH):
            totals[row // totals.shape[1], row % totals.shape[1]] += sums[row, lane]
    return totals


@kernel
def _combine(
    boxes: Array, w: Array, computed: Array, gamma: float, memory: Array, following: int, used: Array, weights: Array
) -> None:
    """w -= the weighted sum of the slots' results. The step that was taken begins the following slot."""
    for box in boxes:
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    old, mask = load_state(w, 0, at), load(computed, 0, at)
                    step = where_positive(mask, 0.0 * old, 0.0)
                    for m, slot in enumerate(used):
                        step -= weights[m] * double(load_state(memory, slot * SLOT_ROWS + RESULT, at))
                    apply_change(w, at, old, step, computed, gamma)
                    taken = where_positive(mask, load_state(w, 0, at) - old, 0.0)
                    store(memory, following * SLOT_ROWS + RESULT, at, taken)


@kernel
def _scalar_products(boxes: Array, changes: Array, newest: int, following: int, used: Array) -> Array:
    """As `_record` returns them. The following slot holds minus the cycle's change."""
    sums = np.zeros((len(boxes), 2 * len(used)))
    for n, box in enumerate(boxes):
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for m, slot in enumerate(used):
                    with_newest = with_change = 0.0
                    for at in range(np.uint64(start), np.uint64(start + box[LENGTH])):
                        older = np.float64(changes[slot, at])
                        with_newest += older * changes[newest, at]
                        with_change -= older * changes[following, at]
                    sums[n, 2 * m] += with_newest
                    sums[n, 2 * m + 1] += with_change
    return sums
