"""Pair a sparse operator's unknowns along its strongest links, and merge each pair's rows."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel

STRONG = 0.25  # of a row's greatest weight
ACROSS = 0.125  # what a link through a wake sheet counts for


class Links(NamedTuple):
    """The off-diagonal weights, as compressed sparse rows."""

    first: Array
    column: Array
    weight: Array  # single precision


@kernel
def row_sums(links: Links) -> Array:
    sums = np.zeros(len(links.first) - 1)
    for i in range(len(sums)):
        for link in range(links.first[i], links.first[i + 1]):
            sums[i] += links.weight[link]
    return sums


@inline
def _is_cut(weight: float, ours: float, theirs: float) -> bool:
    """A link through a sheet pulls its two ends apart, as hard as it holds them."""
    return ours * theirs < 0 and min(abs(ours), abs(theirs)) > 0.5 * weight


@kernel
def pairs(links: Links, pull: Array, edge: Array) -> tuple[Array, Array, Array]:
    """Each unknown's pair; each pair's first member; and the sign of each unknown's jump.

    One with no free mate joins its strongest neighbour's pair. `pull` is what the circulations give to each row;
    NaN keeps an unknown single. `edge` is 1 or -1 on the sides of a trailing edge, which stay apart and take no jump.
    """
    pair = np.full(len(pull), -1, np.int32)
    leaders = np.empty(len(pull), np.int32)
    count = 0
    moved, side = np.zeros(len(pull), np.int8), np.zeros(len(pull), np.int8)
    for i in range(len(pull)):
        if pair[i] >= 0:
            continue
        mate, best, crosses = i, 0.0, False  # the strongest free neighbour
        host, greatest = -1, 0.0  # the pair of the strongest neighbour of all
        for link in range(np.uint64(links.first[i]), np.uint64(links.first[i + 1])):
            j, weight = links.column[link], np.float64(links.weight[link])
            is_cut = _is_cut(weight, pull[i], pull[j])
            is_free = not np.isnan(pull[i] + pull[j])
            if edge[i] * edge[j] != 0 and (edge[i] != edge[j] or is_cut):
                continue
            if is_cut:
                weight *= ACROSS
            if weight > greatest:
                greatest = weight
                host = pair[j] if is_free and not is_cut and not moved[j] else -1
            # Near ties go the same way, which keeps the pairs in line.
            if pair[j] < 0 and weight > 1.2 * best and is_free:
                mate, best, crosses = int(j), weight, is_cut
        if best < STRONG * greatest:
            if host >= 0 and side[host] * edge[i] >= 0:
                pair[i] = host
                side[host] |= edge[i]
                continue
            mate = i
        elif crosses:
            jumper = i if edge[mate] or (pull[i] < 0 and not edge[i]) else mate
            moved[jumper] = 1 if pull[jumper] > 0 else -1
        pair[i] = pair[mate] = count
        leaders[count] = i
        side[count] = edge[i] | edge[mate]
        count += 1
    return pair, leaders[:count], moved


@kernel
def merge(links: Links, pair: Array, pairs: int) -> Links:
    """The links between pairs: each is the sum of those between their members."""
    member, following = np.full(pairs, -1, np.int32), np.empty_like(pair)  # each pair's members, as a chain
    for i in range(len(pair) - 1, -1, -1):
        following[i], member[pair[i]] = member[pair[i]], i
    first, where = np.zeros(pairs + 1, np.uint32), np.full(pairs, -1, np.int64)
    column, weight = np.empty_like(links.column), np.empty_like(links.weight)
    count = 0
    for n in range(pairs):
        i = member[n]
        while i >= 0:
            for link in range(np.uint64(links.first[i]), np.uint64(links.first[i + 1])):
                other = np.uint32(pair[links.column[link]])
                if other == n:
                    continue
                if where[other] < first[n]:
                    where[other] = count
                    column[count], weight[count] = other, 0.0
                    count += 1
                weight[np.uint64(where[other])] += links.weight[link]
            i = following[i]
        first[n + 1] = count
    return Links(first, column[:count], weight[:count])
