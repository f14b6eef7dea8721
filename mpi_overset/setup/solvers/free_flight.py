"""The loads on free bodies over one step in time, solved for together with the flow.

A body moves under the mean load of the step. That mean comes from the load at the step's end by the flow's own backward
difference, so the body gains just the momentum that the gas loses. A mean of the two ends would make a light body ring.

A body that is lighter than the gas that it pushes would overshoot in each cycle, and by more each time. So each change
of its load is damped by an estimate of its added mass. The estimate has no bearing on the answer.

The grid is connected once in a step, where the last step's load would take the bodies. A light body that turns in a
stream is also a stiff spring, and would be unstable if the stream met it at that guessed attitude. So its grid follows
it from cycle to cycle, with the same donors.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...flow.state import DENSITY, MOMENTUM, PRESSURE
from ...flow.time_levels import BackwardDifference
from ...motion.assembly import Assembly, Flight
from ...motion.state import BodyState
from ...parallel.sums import total
from .base import LOADS, FlowSolver
from .moving_grid import MovingGrid

REACH = 2.0  # the deepest layer of gas that a wall is taken to push, in radii of its body
LIFT = 2.0  # and to that a stream adds so many times its travel, by the lift that it makes
MOST_TURN = math.radians(20)  # of a free body in one step. Beyond it, a load in its own axes is not nearly constant
LIGHT = 0.05  # the added inertia over the body's own, from which its grid follows it in each cycle


class LastStep(NamedTuple):
    """Each array is [bodies, 6], and only the rows of free bodies count."""

    mean_loads: Array
    accelerations: Array


def carried_loads(assembly: Assembly, states: Sequence[BodyState], own_loads: Array) -> Array:
    """From the loads on each body's own walls, to those on each free body with all that it carries."""
    loads = np.zeros_like(own_loads)
    for body, carrier in enumerate(assembly.carrier):
        if carrier >= 0:
            force, moment = own_loads[body, :3], own_loads[body, 3:]
            loads[carrier] += [*force, *(moment + np.cross(states[body].centre - states[carrier].centre, force))]
    return loads


def _rates(flight: Flight) -> Array:
    return np.array([[*state.velocity, *state.spin] for state in flight.states])


class FreeFlight:
    """One try at one step. `values` are the mean loads on the free bodies."""

    def __init__(
        self,
        solver: FlowSolver,
        moving: MovingGrid,
        start: Flight,
        end: float,
        last: LastStep,
        difference: BackwardDifference,
    ):
        """Called on all ranks, while the solver is still at the start of the step."""
        assert solver.bodies
        self._solver, self._assembly, self._moving = solver, solver.bodies.assembly, moving
        self._start, self._end, self._step = start, end, end - start.time
        self._free = free = self._assembly.free
        self._weight = 1 / (difference.rate * self._step)  # of the load at the step's end, in the mean
        self._carried_over = (1 - self._weight) * last.mean_loads[free]

        added_masses, radii = self._added_masses(1 / difference.rate)
        self._mobilities = np.array([self._assembly.mobility(start, body) for body in free])
        self._damping = np.linalg.inv(np.eye(LOADS) + added_masses @ self._mobilities)
        self._is_light = np.trace((added_masses @ self._mobilities)[:, 3:, 3:], axis1=1, axis2=2).max() > LIGHT
        # A change of the loads counts as the change that it makes in the walls' speed, in all the cells.
        self._sizes = math.sqrt(solver.cells) * np.repeat(np.column_stack([np.ones(len(free)), radii]), 3, axis=1)

        # The first guess is the last step's load, less the gas's answer to any new acceleration.
        self.values = last.mean_loads[free].copy()
        jerk = (_rates(self.flown()) - _rates(start)) / self._step - last.accelerations
        self.values -= _times(self._damping @ added_masses, jerk[free])
        self._first_values = self.values.copy()
        self.guess = self.flown()  # its poses are out by the cube of the step
        self._states = self.guess.states  # where the grid has the bodies

    @property
    def turns_too_far(self) -> bool:
        return any(np.linalg.norm(self.guess.states[body].spin) * self._step > MOST_TURN for body in self._free)

    def _added_masses(self, duration: float) -> tuple[Array, Array]:
        """[free bodies, 6, 6], and the radius of each.

        A wall pushes the gas as far out as sound goes in the time, and drags it as far as viscosity reaches.
        In a stream, a turn also changes the angle at which the wall meets it.
        """
        solver, assembly, faces = self._solver, self._assembly, self._solver.loads.faces
        assert solver.bodies
        carriers = np.append(assembly.carrier, -1)[
            solver.own_bodies.of_part[solver.level.layout.own_number(faces.part)]
        ]
        w, gamma = solver.level.w, solver.free.gamma
        masses, radii = [], []
        for body in self._free:
            own = carriers == body
            arms = solver.loads.arms_from(self._start.states[body].centre)[own]
            radius = -solver.comm.least(-float(np.linalg.norm(arms, axis=1).max(initial=0.0)))
            area = np.linalg.norm(faces.vector[own], axis=1)
            normal, rho = faces.vector[own] / area[:, None], w[DENSITY, faces.cell[own]]
            wind = solver.free.state[MOMENTUM] - self._start.states[body].velocity
            travel = duration * float(np.linalg.norm(wind))
            sound = duration * np.sqrt(gamma * w[PRESSURE, faces.cell[own]] / rho)
            pushed = np.minimum(sound, REACH * radius + LIFT * travel)
            dragged = np.sqrt(solver.free.viscosity * duration / rho)
            terms = pushed[:, None, None] * _wrench_squared(normal, arms)
            terms[:, 3:, 3:] += (0.5 * travel * pushed * np.linalg.norm(arms, axis=1))[:, None, None] * np.eye(3)
            if solver.free.viscosity:
                for axis in np.eye(3):
                    terms += dragged[:, None, None] * _wrench_squared(np.broadcast_to(axis, arms.shape), arms)
            masses.append(total(solver.comm, _sums_by_part(faces.part[own], (rho * area)[:, None, None] * terms)))
            radii.append(radius)
        return np.array(masses), np.array(radii)

    def _mean_loads(self) -> Array:
        loads = np.zeros((len(self._start.states), LOADS))
        loads[self._free] = self.values
        return loads

    def flown(self) -> Flight:
        """The bodies at the step's end, under the present loads."""
        return self._assembly.advance(self._start, self._end, self._mean_loads())

    def as_last_step(self, flown: Flight) -> LastStep:
        return LastStep(self._mean_loads(), (_rates(flown) - _rates(self._start)) / self._step)

    def size_of(self, change: Array) -> Array:
        return self._sizes * self._change_of_rates(change)

    def _change_of_rates(self, change: Array) -> Array:
        return self._step * _times(self._mobilities, change)

    def follow_flow(self) -> None:
        solver = self._solver
        solver.level.refresh()
        by_part = solver.loads.by_part(solver.level.w, solver.free)
        own_loads = solver.own_bodies.loads_on(self._states, solver.loads, by_part, solver.free)
        loads = carried_loads(self._assembly, self._states, own_loads)
        self.values += _times(self._damping, self._weight * loads[self._free] + self._carried_over - self.values)

    def impose(self) -> None:
        if self._is_light:
            flight = self.flown()
            self._states = flight.states
            self._moving.adjust(flight)
            self._moving.set_velocities(flight.states)
        else:  # the coarse levels' velocities have no bearing on the answer, so they keep the first guess
            self._moving.set_velocities(self._with_new_rates(), finest_only=True)

    def _with_new_rates(self) -> list[BodyState]:
        """The first guess, with the velocities and spins that the present loads give."""
        changes = dict(zip(self._free, self._change_of_rates(self.values - self._first_values), strict=True))
        states = list(self.guess.states)
        for body, carrier in enumerate(self._assembly.carrier):
            if carrier >= 0:
                state, velocity, spin = states[body], changes[carrier][:3], changes[carrier][3:]
                velocity = velocity + np.cross(spin, state.centre - self.guess.states[carrier].centre)
                states[body] = replace(state, velocity=state.velocity + velocity, spin=state.spin + spin)
        return states


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _wrench_squared(directions: Array, arms: Array) -> Array:
    """[n, 6, 6]: the outer product with itself of a unit force and its moment."""
    wrench = np.hstack([directions, np.cross(arms, directions)])
    return wrench[:, :, None] * wrench[:, None]


def _sums_by_part(part: Array, terms: Array) -> Array:
    """So that the number of ranks cannot change a digit."""
    return np.array([terms[part == number].sum(axis=0) for number in np.unique(part)]).reshape(-1, LOADS, LOADS)
