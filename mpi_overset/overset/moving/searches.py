"""The donor search of frames whose walls are apart. What a frame's blocks give one another is sought only once."""

import functools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ..donors.choice import DonorCandidates
from ..donors.projection import shared_walls
from ..donors.search_plan import (
    SearchResult,
    joined,
    may_take_finer,
    numbered,
    outdone_walls,
    searches_between,
    wanted_points,
    widened_bounds,
)
from ..donors.search_task import NEEDS_DONOR, SKIP, BlockCandidates, Search
from ..engine import first_status
from ..lattice import set_where
from .carried_search import CarriedSearcher
from .frames import Placement, carried_bounds, meeting_pairs
from .layout import Layout

Pair = tuple[int, int]  # a receiver's block and a donor's


class Searches:
    def __init__(self, layout: Layout, own_holes: Array):
        """`own_holes` are those that each frame has whatever the others do."""
        self._layout = layout
        given, frames = layout.given, layout.frames
        self._searcher = CarriedSearcher(given, layout.overlap)
        self._bounds = np.stack(widened_bounds(given), axis=1)
        outdone = {wall: faces for context in layout.contexts for wall, faces in outdone_walls(context).items()}
        self._may_give_way = may_take_finer(given, outdone)

        components, lapping = given.grid.components, layout.overlap.self_overlapping(given.grid)
        self._within: dict[int, list[int]] = {}  # for each block, those of its own frame that may be its donors
        for receiver, donor in meeting_pairs(self._bounds, self._bounds).tolist():
            is_other_grid = components[receiver] != components[donor] or components[receiver] in lapping
            if frames[receiver] == frames[donor] and is_other_grid:
                self._within.setdefault(receiver, []).append(donor)
        self._projects: dict[Pair, bool] = {}

        self._first_wanted = wanted_points(given.lattice, *first_status(given, own_holes), self._may_give_way)
        pairs = [(receiver, donor) for receiver, donors in self._within.items() for donor in donors]
        self._first = joined(self._run(self._tasks(pairs, self._first_wanted), self._as_given))

    def at(self, placement: Placement, status: Array, layers: Array) -> SearchResult:
        given, frames = self._layout.given, self._layout.frames
        wanted = wanted_points(given.lattice, status, layers, self._may_give_way)
        bounds = carried_bounds(self._bounds, placement.matrices[frames[: len(self._bounds)]])
        near = meeting_pairs(bounds, bounds)
        tasks = self._tasks(near[frames[near[:, 0]] != frames[near[:, 1]]].tolist(), wanted)
        searches = Counter(task.receiver for task in tasks)

        pieces = []
        if self._within:  # a hole that another frame cuts has a new fringe, whose points want more than they did
            is_same = wanted == self._first_wanted
            pieces.append(self._first.pick(np.flatnonzero(is_same.take(self._first.receiver))))
            more = set_where(wanted.copy(), is_same, SKIP)
            receivers = [block for block in self._within if given.lattice.view(more, block).any()]
            tasks += self._tasks([(block, donor) for block in receivers for donor in self._within[block]], more)

        in_fringe = np.flatnonzero(wanted == NEEDS_DONOR)
        starts = given.lattice.starts
        ends = np.searchsorted(in_fringe, starts)

        def search(task: Search) -> BlockCandidates | None:
            block = task.receiver
            if frames[block] == frames[task.donor] and self._is_projected(task):
                return self._as_given(task)
            fringe = in_fringe[ends[block] : ends[block + 1]] - starts[block]
            has_rivals = searches[block] > 1 or block in self._within
            pose = placement.between(frames[block], frames[task.donor])
            return self._searcher.candidates(task, fringe, pose, has_rivals)

        return SearchResult(joined([*pieces, *self._run(tasks, search)]), {}, [])

    def _tasks(self, pairs: Sequence[Pair], wanted: Array) -> list[Search]:
        given, overlap = self._layout.given, self._layout.overlap
        return [
            task
            for receiver, donor in pairs
            for task in searches_between(given, overlap, receiver, donor, given.lattice.view(wanted, receiver))
        ]

    def _run(self, tasks: list[Search], search: Callable[[Search], BlockCandidates | None]) -> list[DonorCandidates]:
        layout = self._layout
        results = layout.share([functools.partial(search, task) for task in tasks], map(layout.rank_of, tasks))
        return [
            numbered(layout.given.lattice, task, found) for task, found in zip(tasks, results, strict=True) if found
        ]

    def _as_given(self, task: Search) -> BlockCandidates | None:
        """The search of a grid that does not move."""
        context = self._layout.contexts[self._layout.frames[task.receiver]]
        stored = replace(task, wanted=task.wanted.reshape(-1))(context)
        return BlockCandidates(*stored.arrays) if stored else None

    def _is_projected(self, task: Search) -> bool:
        pair = task.receiver, task.donor
        if pair not in self._projects:
            walls = self._layout.contexts[self._layout.frames[task.receiver]].walls
            self._projects[pair] = bool(shared_walls(walls, *pair, image=0)[0].any())
        return self._projects[pair]
