"""Weighted sums of values that may lie on other ranks, as lists of their terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel


@dataclass(frozen=True)
class Terms:
    """values[target] is the sum of weight * values[source] over the terms that name it.

    Targets are on this rank. A source is a place on `rank`, inside part number `part`.
    """

    target: Array
    rank: Array
    part: Array
    source: Array
    weight: Array

    def pick(self, which: Array) -> "Terms":
        return Terms(*(column[which] for column in vars(self).values()))

    @staticmethod
    def join(pieces: Sequence["Terms"]) -> "Terms":
        return Terms(*map(np.concatenate, zip(*(vars(piece).values() for piece in pieces), strict=True)))


NO_TERMS = Terms(np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0))


def run_starts(*keys: Array) -> Array:
    """Where each run of equal keys starts, with the length last."""
    changed = np.zeros(len(keys[0]) + 1, bool)
    changed[[0, -1]] = True
    for key in keys:
        changed[1:-1] |= key[1:] != key[:-1]
    return np.flatnonzero(changed)


def order_by(*keys: Array) -> Array:
    """The stable order of whole numbers by the first key, then by the second, and so on.

    It sorts by counting, so a key's range must be modest, as that of one rank's places is.
    """
    order = np.arange(len(keys[0]))
    for key in reversed(keys):
        order = _sorted_by_counting(order, key.astype(np.int64, copy=False))
    return order


@kernel
def _sorted_by_counting(order: Array, key: Array) -> Array:
    least = greatest = key[0] if len(key) else 0
    is_sorted = True
    for n in order:
        is_sorted &= key[n] >= greatest
        least, greatest = min(least, key[n]), max(greatest, key[n])
    if is_sorted:
        return order
    following = np.zeros(greatest - least + 2, np.int32)  # for each value, where the next that has it goes
    for value in key:
        following[value - least + 1] += 1
    for value in range(1, len(following)):
        following[value] += following[value - 1]
    result = np.empty(len(order), np.int64)
    for n in order:
        result[following[key[n] - least]] = n
        following[key[n] - least] += 1
    return result


def merged(terms: Terms) -> Terms:
    """One term for each target and source, in order."""
    terms = terms.pick(order_by(terms.target, terms.part, terms.source))
    first = run_starts(terms.target, terms.part, terms.source)[:-1]
    if not len(first):
        return terms
    return replace(terms.pick(first), weight=np.add.reduceat(terms.weight, first))


def normalised(terms: Terms) -> Terms:
    """With each target's weights summing to 1. The terms are in order of target."""
    if not len(terms.target):
        return terms
    bounds = run_starts(terms.target)
    totals = np.add.reduceat(terms.weight, bounds[:-1])
    return replace(terms, weight=terms.weight / np.repeat(totals, np.diff(bounds)))
