"""The equations of a free rigid body, some of whose degrees may be locked to a parent. All is in solver units.

Each free degree has an axis e, and its unknown is the body's absolute momentum p along that axis:

    d(p . e)/dt = load . e + p . de/dt

What holds the locked degrees does no work along e, so it does not appear; nor does the parent's acceleration.
Translations are along the parent's axes. With one or two free rotations the body hangs in gimbals, whose angles are
the attitude angles relative to the parent. With three, its attitude is a quaternion and the axes are the ground's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.errors import DivergenceError
from .attitude import cross, gimbal, quaternion_rate, rotation_of_quaternion
from .forces import AppliedForce
from .prescribed import Prescribed, state_of_chain, turn_period
from .state import BodyState, displaced

# The unknowns. The momenta are over the mass and over the inertia's trace, so that one tolerance suits any body.
DISPLACEMENT, MOMENTUM, ANGULAR_MOMENTUM, ATTITUDE = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, None)
RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-9, 1e-12  # of a substep
MOST_EVALUATIONS = 100_000  # in one time step: enough for some hundred turns


class Progress(NamedTuple):
    """All that a free body's future depends on."""

    unknowns: Array
    next_rows: tuple[int, ...]  # for each force, the first row of its stroke table that has not been reached


class _Kinematics(NamedTuple):
    state: BodyState
    parent: BodyState
    slide_rates: Array  # relative to the parent, along its axes
    turn_rates: Array  # about each of `turn_axes`
    turn_axes: Array  # as columns, along the ground's axes
    inertia: Array  # along the ground's axes


@dataclass(frozen=True, eq=False)
class FreeBody:
    name: str
    centre: Array
    velocity: Array  # the first, relative to the parent. A locked degree keeps its own
    spin: Array  # likewise
    mass: float
    inertia: Array  # [3, 3], as the grid has the body
    slides: Array  # whether it is free along each axis
    turns: Array  # and about each
    gravity: Array
    forces: Sequence[AppliedForce] = ()
    ancestors: Sequence[Prescribed] = ()  # its parent comes last

    def start(self) -> Progress:
        parent = state_of_chain(self.ancestors, 0.0)
        state = parent.carrying(displaced(self.centre, np.zeros(3), np.eye(3), self.velocity, self.spin))
        axes = parent.pose.rotation
        angular = self.inertia @ (state.spin @ axes) / self.inertia.trace()
        if self.turns.all():
            rotational = [*(axes @ angular), 1.0, 0.0, 0.0, 0.0]
        else:
            rotational = [*(angular * self.turns), 0.0, 0.0, 0.0]
        unknowns = np.concatenate([np.zeros(3), (state.velocity @ axes) * self.slides, rotational])
        return Progress(unknowns, (1,) * len(self.forces))

    def state(self, time: float, progress: Progress) -> BodyState:
        return self._kinematics(time, progress.unknowns).state

    def shortest_period(self) -> float:
        return turn_period(self.spin)

    def mobility(self, time: float, progress: Progress) -> Array:
        """[6, 6]: the change of velocity and spin for a unit impulse and angular impulse, along the ground's axes."""
        now = self._kinematics(time, progress.unknowns)
        along, about = now.parent.pose.rotation[:, self.slides], now.turn_axes[:, self.turns]
        mobility = np.zeros((6, 6))
        mobility[:3, :3] = along @ along.T / self.mass
        mobility[3:, 3:] = about @ np.linalg.solve(about.T @ now.inertia @ about, about.T)
        return mobility

    def advance(self, progress: Progress, start: float, end: float, load: Array) -> Progress:
        """Under a constant force and moment [6]. The integration starts anew at each row of a force's tables."""
        if not np.isfinite(load).all():
            raise DivergenceError(f"the loads on body '{self.name}' are not finite; shorten solver.time_step")
        corners = {time for force in self.forces for time in force.by_time[:, 0].tolist() if start < time < end}
        for stop in [*sorted(corners), end]:
            while start < stop:
                start, progress = self._integrate(progress, start, stop, load)
        return progress

    def _integrate(self, progress: Progress, start: float, stop: float, load: Array) -> tuple[float, Progress]:
        """Up to `stop`, or until a stroke reaches its next row. Returns the time reached too."""
        from scipy.integrate import solve_ivp

        rows = list(progress.next_rows)
        acting = [
            (force, row) for force, row in zip(self.forces, rows, strict=True) if force.acts((start + stop) / 2, row)
        ]
        stroking = [n for n, force in enumerate(self.forces) if rows[n] < len(force.by_stroke)]
        events = [self._reaching(self.forces[n], rows[n]) for n in stroking]
        for n, event in zip(stroking, events, strict=True):
            if event(start, progress.unknowns) >= 0:  # together with another, as a pair of ejectors does
                rows[n] += 1
                return start, Progress(progress.unknowns, tuple(rows))
        evaluations = 0

        def rates(time: float, unknowns: Array) -> Array:
            nonlocal evaluations
            evaluations += 1
            if evaluations > MOST_EVALUATIONS or not np.isfinite(unknowns).all():
                raise self._runaway()
            return self._rates(time, unknowns, load, acting)

        with np.errstate(all="ignore"):
            solved = solve_ivp(
                rates,
                (start, stop),
                progress.unknowns,
                method="DOP853",
                events=events or None,
                first_step=stop - start,
                rtol=RELATIVE_ERROR,
                atol=ABSOLUTE_ERROR,
            )
        if not solved.success:
            raise self._runaway()
        for n, times in zip(stroking, solved.t_events or (), strict=True):
            rows[n] += len(times)
        return float(solved.t[-1]), Progress(solved.y[:, -1].copy(), tuple(rows))

    def _runaway(self) -> DivergenceError:
        return DivergenceError(
            f"body '{self.name}' moves too fast to be followed through one time step; check its mass, inertia and "
            "forces, or shorten solver.time_step"
        )

    def _reaching(self, force: AppliedForce, row: int) -> Callable[[float, Array], float]:
        """An event for scipy: it passes zero where the stroke reaches this row."""

        def beyond(time: float, unknowns: Array) -> float:
            now = self._kinematics(time, unknowns)
            return force.stroke(now.state, now.parent) - force.by_stroke[row, 0]

        vars(beyond).update(terminal=True, direction=1)
        return beyond

    def _kinematics(self, time: float, unknowns: Array) -> _Kinematics:
        """The pose and the velocities that the unknowns stand for."""
        parent = state_of_chain(self.ancestors, time)
        axes, displacement = parent.pose.rotation, unknowns[DISPLACEMENT]
        relative_momentum = unknowns[MOMENTUM]
        if self.ancestors:
            arm = axes @ (self.centre + displacement) + parent.pose.shift - parent.centre
            relative_momentum = relative_momentum - (parent.velocity + cross(parent.spin, arm)) @ axes
        slide_rates = np.where(self.slides, relative_momentum, self.velocity)

        angular = unknowns[ANGULAR_MOMENTUM] * self.inertia.trace()
        if self.turns.all():
            turned, turn_axes = rotation_of_quaternion(unknowns[ATTITUDE].tolist()), np.eye(3)
        else:
            turned, gimbal_axes = gimbal(unknowns[ATTITUDE].tolist())
            turn_axes = axes @ gimbal_axes
        rotation = axes @ turned
        inertia = rotation @ self.inertia @ rotation.T
        turn_rates = np.where(self.turns, 0.0, self.spin)
        if self.turns.any():
            about = turn_axes[:, self.turns]
            missing = angular[self.turns] - (parent.spin + turn_axes @ turn_rates) @ inertia @ about
            turn_rates[self.turns] = np.linalg.solve(about.T @ inertia @ about, missing)

        relative = displaced(self.centre, displacement, turned, slide_rates, turn_axes @ turn_rates @ axes)
        return _Kinematics(parent.carrying(relative), parent, slide_rates, turn_rates, turn_axes, inertia)

    def _rates(self, time: float, unknowns: Array, load: Array, acting: Sequence[tuple[AppliedForce, int]]) -> Array:
        state, parent, slide_rates, turn_rates, turn_axes, inertia = self._kinematics(time, unknowns)
        force, moment = load[:3], load[3:]
        for applied, row in acting:
            more_force, more_moment = applied.load(time, row, state, parent)
            force, moment = force + more_force, moment + more_moment

        # An axis e that turns at w has p . de/dt = (p x w) . e.
        acceleration = (force / self.mass + self.gravity + cross(state.velocity, parent.spin)) @ parent.pose.rotation
        if self.turns.all():
            torques = moment
            attitude_rates = quaternion_rate(unknowns[ATTITUDE].tolist(), (turn_rates @ parent.pose.rotation).tolist())
        else:
            angular, carried, torques = inertia @ state.spin, parent.spin, np.zeros(3)
            for axis in (2, 1, 0):  # each gimbal is carried by those before it
                if self.turns[axis]:
                    torques[axis] = (moment + cross(angular, carried)) @ turn_axes[:, axis]
                carried = carried + turn_rates[axis] * turn_axes[:, axis]
            attitude_rates = turn_rates.tolist()
        return np.concatenate([slide_rates, acceleration * self.slides, torques / self.inertia.trace(), attitude_rates])
