"""The connectivity of a grid system at any poses of its frames."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from .. import engine
from ..blanking import Blanking, with_given_holes
from ..engine import Connectivity
from .contexts import MovedContext
from .cuts import Cuts
from .frames import Placement
from .layout import Layout
from .meetings import Contact, Meetings
from .periods import images_at
from .searches import Searches
from .ties import Ties


@dataclass(frozen=True)
class Connected:
    connectivity: Connectivity
    context: MovedContext | None  # None if the frames were kept apart: the lattice is then that of the grid as given


class MovingSystem:
    """All ranks make one and call it together. Each cuts and searches the blocks that it owns, and all choose."""

    def __init__(self, layout: Layout):
        self.layout = layout

    def at(self, placement: Placement) -> Connected | Contact:
        """Frames are kept apart, each in its own axes, unless something joins them at these poses."""
        if placement.is_as_given:
            return self._as_one(self._moved(placement))
        if self.layout.given.grid.periodic:
            context = self._moved(placement)
            images = images_at(self.layout.team(context.on_nodes), self._middles, placement.poses)
            context = context.with_images(images)
        else:
            images, context = [], None
        do_meet, contact = self.meetings.at(placement, images)
        if contact:
            return contact
        if images or do_meet or self._ties.hold_at(placement):
            return self._as_one(context or self._moved(placement))
        return self._apart(placement)

    def _apart(self, placement: Placement) -> Connected:
        given = self.layout.given
        blanking = Blanking(with_given_holes(given, self._cuts.at(placement)), [], [])
        search = functools.partial(self._searches.at, placement)
        return Connected(engine.connect_round(given, self.layout.overlap, blanking, search), None)

    def _as_one(self, context: MovedContext) -> Connected:
        overlap = replace(self.layout.overlap, images=list(context.plan.images))
        return Connected(engine.connect(self.layout.team(context), overlap), context)

    def _moved(self, placement: Placement) -> MovedContext:
        return MovedContext(self.layout.given, [placement.poses[frame] for frame in self.layout.frames])

    @functools.cached_property
    def meetings(self) -> Meetings:
        return Meetings([context.walls for context in self.layout.contexts], self.layout.given.plan.images)

    @functools.cached_property
    def _ties(self) -> Ties:
        return Ties(self.layout)

    @functools.cached_property
    def _cuts(self) -> Cuts:
        return Cuts(self.layout)

    @functools.cached_property
    def _searches(self) -> Searches:
        return Searches(self.layout, with_given_holes(self.layout.given, self._cuts.own.copy()))

    @functools.cached_property
    def _middles(self) -> Array:
        """For each frame, the mean of its blocks' middle nodes."""
        frames = self.layout.frames
        nodes = np.array([block.xyz[tuple(n // 2 for n in block.shape)] for block in self.layout.given.grid.blocks])
        members = frames[: len(nodes)] == np.arange(frames.max() + 1)[:, None]
        return members @ nodes / np.maximum(members.sum(axis=1), 1)[:, None]
