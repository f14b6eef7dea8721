"""The viscous terms of a level's residual: in full on the finest level, and by conductances on the coarse ones."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...fv.domain import Domain
from ...fv.geometry import Boundary
from ...fv.layout import STRIDES
from ...overset.cells import range_of
from ...parallel.exchange import Exchange
from ...parallel.terms import Terms, merged, normalised
from ..boundaries import CONDITIONS
from ..boundaries.no_slip import NO_SLIP_WALL
from ..level import Level
from ..state import CONSERVED_ROWS
from .conductances import TwoPoint, find_conductances, sum_two_point_fluxes
from .fields import GRADIENT_ROWS, IMAGE, LINKED, NO_FLUX, NO_SLIP, OPENING, Fields
from .fluxes import sum_viscous_fluxes
from .gradients import cell_gradients, copy_images
from .transport import Transport

LEAST_DONOR_WEIGHT = 0.1  # of a stencil's computed cells; with less, its receiver goes without a gradient


class ViscousTerms:
    """A source for the finest level. It is made on all ranks together."""

    def __init__(self, level: Level, domain: Domain, centres: Array, gas: Transport, qcr: float = 0.0):
        self.level, layout = level, level.layout
        level.spins = layout.array(3) if level.geometry.motion else None
        self.gradients = level.scratch.claim((GRADIENT_ROWS, layout.size))
        self._without_gradients = Fields(
            w=level.w,
            metrics=level.geometry.metrics,
            gas=gas,
            centres=centres,
            kinds=_kinds_of_faces(level),
            gradients=np.zeros(0),
            has_gradient=layout.array(1, np.uint8),
            nu_tilde=layout.array(1),
            is_turbulent=layout.array(1, np.uint8),
            qcr=qcr,
            spins=level.spins,
        )
        self._two_point = TwoPointTerms(level)
        self._sums = layout.array(CONSERVED_ROWS)  # of the viscous fluxes; or while held, the two-point ones less those
        self._is_held = False
        self._part_ends, self._part_strides = (
            np.append(layout.extents()[:, 0], layout.size),
            layout.spans()[:, STRIDES:],
        )
        self._mirrors = [boundary.faces for boundary in domain.boundaries_of("symmetry")]
        self.follow_mirrors()
        self.reconnect(domain)

    def reconnect(self, domain: Domain) -> None:
        """Called on all ranks, once the level has this domain's geometry."""
        self.domain, geometry = domain, domain.geometry
        self._exchange = Exchange(self.level.comm, self._first_layer(domain.direct_terms), GRADIENT_ROWS)
        self._turned = [(geometry.turned, geometry.turned, geometry.turns)] if len(geometry.turned) else []

        has_gradient = (geometry.inverse_volume > 0).astype(float)
        self._exchange(has_gradient)
        for faces in self._mirrors:
            has_gradient[0, faces.cell + faces.outward] = has_gradient[0, faces.cell]
        self._without_gradients.has_gradient[...] = has_gradient > 0.5

    def follow_mirrors(self) -> None:
        """Take up the normals of the symmetry faces."""
        self._mirrored = [(f.cell, f.cell + f.outward, np.eye(3) - 2 * _outer(f.normal)) for f in self._mirrors]

    def _first_layer(self, terms: Terms) -> Terms:
        """Those of the direct terms that fill the halos and receivers that share a face with a computed cell.

        A receiver needs its gradient too. Otherwise the stress at a fringe, and so the whole flow, is of first order.
        """
        computed = self.domain.geometry.inverse_volume[0]
        is_read = _are_read(terms.target, terms.weight, computed, self._part_ends, self._part_strides)
        return normalised(merged(terms.pick(np.flatnonzero(is_read))))

    @property
    def centres(self) -> Array:
        return self._without_gradients.centres

    @property
    def fields(self) -> Fields:
        """Their gradients last only until the smoother next prepares a step."""
        return self._without_gradients._replace(gradients=self.level.scratch.array(self.gradients))

    def set_gas(self, gas: Transport) -> None:
        self._without_gradients = self._without_gradients._replace(gas=gas)

    def find_gradients(self) -> None:
        """From the flow, whose halos and ghost cells are up to date."""
        level, gradients = self.level, self.fields.gradients
        cell_gradients(level.boxes, self.fields)
        self._exchange(gradients)
        for sources, targets, matrices in self._mirrored + self._turned:
            copy_images(gradients, sources, targets, matrices)

    def find_conductances(self) -> None:
        level = self.level
        find_conductances(level.boxes, level.geometry.inverse_volume, self.fields, level.conductances)

    def add_to(self, residual: Array, w: Array) -> None:
        if self._is_held:
            self._two_point.add_to(residual, w)
            residual -= self._sums
        else:
            self.find_gradients()
            sum_viscous_fluxes(self.level.tiles, self.fields, self.level.adding_to(self._sums, kept=0.0))
            residual += self._sums

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """A smoother's stages follow the viscous fluxes by their two-point part alone, and so need no gradients."""
        self._two_point.add_to(self._sums, self.level.w, kept=-1.0)
        self._is_held = True
        try:
            yield
        finally:
            self._is_held = False


class TwoPointTerms:
    """The viscous fluxes by the level's conductances. Multigrid brings those down to a coarse level."""

    def __init__(self, level: Level):
        self._level = level
        level.conductances = level.layout.array(3, np.float32)

    def add_to(self, residual: Array, w: Array, kept: float = 1.0) -> None:
        level = self._level
        inputs = TwoPoint(w, level.geometry.metrics, level.conductances, level.scheme.gamma)
        sum_two_point_fluxes(level.tiles, inputs, level.adding_to(residual, kept))


def _outer(normals: Array) -> Array:
    return normals[:, :, None] * normals[:, None]


@kernel
def _are_read(targets: Array, weights: Array, computed: Array, part_ends: Array, part_strides: Array) -> Array:
    """For each term: whether its target lies beside a computed cell, and has donors enough."""
    totals, is_read = np.zeros(len(computed)), np.zeros(len(targets), np.bool_)
    for n, at in enumerate(targets):
        totals[at] += weights[n]
    part = 0
    for n, at in enumerate(targets):
        if n and at == targets[n - 1]:
            is_read[n] = is_read[n - 1]
        elif totals[at] > LEAST_DONOR_WEIGHT:
            part = range_of(part_ends, at, part)
            for stride in part_strides[part]:
                is_read[n] |= computed[max(at - stride, 0)] != 0 or computed[min(at + stride, len(computed) - 1)] != 0
    return is_read


def _kinds_of_faces(level: Level) -> Array:
    kinds = level.layout.array(3, np.uint8)
    kinds[:] = LINKED
    for boundary in level.geometry.boundaries:
        kinds[boundary.directions(level.layout), boundary.places] = _kind(level, boundary)
    return kinds


def _kind(level: Level, boundary: Boundary) -> Array | int:
    if boundary.condition == NO_SLIP_WALL.name:
        return NO_SLIP
    if boundary.is_closed:
        return OPENING if CONDITIONS[boundary.condition].is_opening else NO_FLUX
    if boundary.kind == "periodic":
        return np.where(boundary.cells_across(level.layout) == 1, IMAGE, LINKED)
    return IMAGE if boundary.kind == "symmetry" else LINKED
