"""Drive the cycle to a steady state.

The Courant number rises as it goes. A slow cycle is accelerated, and a stalled one gives way to Newton-Krylov steps.
After a blow-up it goes back, and on more gently. Only a flow that even the gentlest steps cannot hold gets more
dissipation.
"""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from ..core.arrays import Array
from ..fv.norms import count_computed
from .anderson import Anderson
from .fallback import Fallback
from .fluxes.interface import Scheme
from .multigrid import Multigrid
from .newton import CFL_RANGE, newton_step
from .progress import CAUTIONS, Progress
from .turbulence.equation import TurbulenceEquation

CFL_GROWTH = 1.5  # in each cycle
START_CYCLES = 4  # on each coarse level
BLOWN_UP = 1e3, 100.0  # times the best residual, and more with each degree of caution: some flows must rise first
RISEN = 30, 20.0  # so many cycles at so many times the best residual call for more caution
SLOW = 20, 1.0  # fewer orders than this in so many cycles calls for acceleration
SLOW_IF_LARGE_AND_VISCOUS = 30, 0.75  # the usual pace is lower then, and acceleration would nearly double the memory
# Once the residual is below this part of the first, the flow is nearly linear, and an upwind scheme is held to more.
# But not on a grid so large that the memory for acceleration would matter.
LINEAR, SLOW_IF_LINEAR, FEW_CELLS = 1e-4, (10, 1.25), 200_000
STALLED = 60, 0.3  # this calls for Newton's method, or for another degree of caution
# The flow and its turbulence hand errors to and fro, which the cycle damps slowly. So on a small grid, a turbulent flow
# is accelerated after so many cycles in any case, and counts as stalled sooner.
ACCELERATED_IF_EAGER, STALLED_IF_EAGER = 15, (30, 0.3)
# A bow shock crosses the grid at a constant residual, and methods that take the flow as linear would wreck it. They
# wait until the residual has fallen to this part of the first, or for so many cycles.
BOW_SHOCK_MACH, SHOCK_IN_PLACE, SHOCK_PATIENCE = 1.5, 0.01, 1000
SHOCK_IN_PLACE_IF_VISCOUS = 1e-4  # the first residual is then that of the thin cells on the wall, and far greater
# A hovering rotor's wake must be carried off by its own slow downwash. On the way it passes flows that are nearly
# steady, and those methods would hold it at one of them. They wait for so many cycles.
HOVER_PATIENCE = 400
MULTIGRID_MACH = 3.0  # above this, a bow shock is too strong for coarse levels to correct
STRONG_SHOCK_RELAXATION = 0.75  # and whole steps keep it ringing
NEWTON_TRIES = 3  # a flow that has no steady state is then left to the cycle, which is cheaper
NEWTON_FIRST_CFL = 100.0
NEWTON_PATIENCE = 15  # steps in which the residual has not halved
DISSIPATIONS = ((1, 1), (2, 2), (4, 2), (8, 4))  # the last resort is these factors on k2 and k4
SETTLED = 1e-3  # of the first residual: a flow that once got below this is never given up for another scheme's
RECOVERED = 1.5  # orders after which caution is relaxed


class Steady:
    def __init__(
        self,
        multigrid: Multigrid,
        accelerate: bool,
        raise_dissipation: bool,
        set_start: Callable[[], None],
        turbulence: TurbulenceEquation | None = None,
    ):
        self._turbulence = turbulence
        self.multigrid, self.smoother, self.level = multigrid, multigrid.fine, multigrid.fine.level
        self._may_accelerate, self._may_dissipate = accelerate, raise_dissipation
        self._scheme = self.level.scheme  # as the case gives it
        self._shock_mach, self._levels_are_given = 0.0, False
        self.is_hovering = False
        self._set_start = set_start
        self._is_small = count_computed(self.level.comm, self.level.geometry) < FEW_CELLS
        self._is_eager = self._is_small and turbulence is not None
        self._fallback = Fallback(self.level, turbulence)
        self.begin(cold=True)

    def set_scheme(self, scheme: Scheme, entering_mach: float, levels_are_given: bool) -> None:
        """For a new flow condition. A central scheme smears its shocks, and needs no special care for them."""
        self._scheme, self._levels_are_given = scheme, levels_are_given
        self._shock_mach = entering_mach if scheme.is_upwind else 0.0
        self._set_dissipation(self.progress.dissipation)

    def begin(self, cold: bool) -> None:
        """Forget the past: the flow in hand is a new start, which is `cold` if it is the uniform field."""
        self.progress, self._cold = Progress(is_warm=not cold and self._scheme.is_upwind), cold
        self.accelerator: Anderson | None = None
        self._fallback.residual = math.inf
        self._set_dissipation(0)

    def is_stable(self, residual: float) -> bool:
        best = self.progress.best
        limit = BLOWN_UP[0] * BLOWN_UP[1] ** self.progress.caution * best[-1] if best else math.inf
        return residual < limit

    def back_off(self) -> bool:
        """Return to the last good flow. False if there is no gentler way left to go on from it."""
        if self._fallback.is_kept:
            self._fallback.return_to()
            self.progress.best = [self._fallback.residual]
        if not self.progress.best:
            return False
        self.progress.gone_back = self.progress.cycles
        if self.progress.is_warm and self.progress.setbacks and not self._had_settled():
            self._start_again(self.progress.dissipation)  # the flow that it began from may be the trouble
        elif self.progress.caution < len(CAUTIONS) - 1:
            self._retreat()
        elif self._can_raise_dissipation():
            self._start_again(self.progress.dissipation + 1)
        else:
            return False
        return True

    def step(self, residual: float) -> None:
        """One cycle, from the residual just evaluated."""
        progress = self.progress
        progress.first = progress.first or residual
        if residual < 0.5 * self._fallback.residual:
            self._fallback.keep(residual)
        progress.best = [*progress.best[-STALLED[0] :], min([residual, *progress.best[-1:]])]
        if progress.newton_cfl:
            self._newton_step()
            return

        progress.risen = progress.risen + 1 if residual > RISEN[1] * progress.best[-1] else 0
        if progress.risen > RISEN[0] and progress.caution < len(CAUTIONS) - 2:
            progress.best = [residual]
            self._retreat()
        self._review()
        caution = CAUTIONS[progress.caution]
        cfl = min(caution.first_cfl * CFL_GROWTH ** min(progress.cycles - progress.since, 99), caution.last_cfl)
        relaxation = caution.relaxation * (STRONG_SHOCK_RELAXATION if self._shock_mach > MULTIGRID_MACH else 1.0)
        self.multigrid.tune(relaxation, cfl, self._levels())
        if self._cold and self.multigrid.depth:
            self.multigrid.start(START_CYCLES)
            self.smoother.evaluate()
        self._cold = False
        if progress.accelerated and progress.caution < 2:
            self.accelerator = self.accelerator or Anderson(self.level, self._turbulence)
            self.accelerator.before_cycle()
            self._cycle(relaxation)
            self.accelerator.after_cycle()
        else:
            self._cycle(relaxation)
        progress.cycles += 1

    def _cycle(self, relaxation: float) -> None:
        self.multigrid.cycle()
        if self._turbulence:
            self._turbulence.follow_flow(relaxation)

    def _newton_step(self) -> None:
        progress = self.progress
        caution = CAUTIONS[progress.caution]
        self.multigrid.tune(caution.relaxation, progress.newton_cfl, self._levels(), halved=True)
        cycles, progress.newton_cfl = newton_step(self.multigrid, progress.newton_cfl, self._turbulence)
        progress.cycles += 1
        progress.newton_cycles += cycles
        if progress.newton_cfl < CFL_RANGE[0] or progress.has_gained_less(NEWTON_PATIENCE, math.log10(2)):
            self._try_other_caution()

    def _review(self) -> None:
        """Change the settings if the last cycles have been slow, or have recovered from trouble."""
        progress = self.progress
        is_wake_forming = self.is_hovering and progress.cycles < HOVER_PATIENCE
        may_accelerate = self._may_accelerate and not (self._is_shock_on_its_way() or is_wake_forming)
        progress.accelerated |= may_accelerate and self._wants_acceleration()
        if progress.caution > progress.least_caution and progress.best[-1] * 10**RECOVERED < progress.at_change:
            self._set_caution(progress.caution - 1)
        elif self._is_shock_on_its_way():
            progress.is_single_grid |= progress.has_gained_less(*STALLED)
        elif may_accelerate and progress.has_gained_less(*(STALLED_IF_EAGER if self._is_eager else STALLED)):
            progress.stalls += 1
            if progress.newton_tries < NEWTON_TRIES and progress.caution == progress.least_caution:
                self._set_caution(progress.caution)
                progress.newton_tries += 1
                progress.newton_cfl = NEWTON_FIRST_CFL
            else:
                self._try_other_caution()

    def _wants_acceleration(self) -> bool:
        progress = self.progress
        if self._is_eager and progress.cycles - progress.since >= ACCELERATED_IF_EAGER:
            return True
        is_linear = self._scheme.is_upwind and self._is_small and progress.best[-1] < LINEAR * progress.first
        slow = SLOW_IF_LARGE_AND_VISCOUS if self._scheme.is_viscous and not self._is_small else SLOW
        return progress.has_gained_less(*(SLOW_IF_LINEAR if is_linear else slow))

    def _is_shock_on_its_way(self) -> bool:
        progress = self.progress
        in_place = SHOCK_IN_PLACE_IF_VISCOUS if self._scheme.is_viscous else SHOCK_IN_PLACE
        is_early = progress.best[-1] > in_place * progress.first and progress.cycles < SHOCK_PATIENCE
        return self._shock_mach > BOW_SHOCK_MACH and is_early

    def _levels(self) -> int:
        is_too_strong = self._shock_mach > MULTIGRID_MACH and not self._levels_are_given
        return 1 if is_too_strong or self.progress.is_single_grid else CAUTIONS[self.progress.caution].levels

    def _try_other_caution(self) -> None:
        """One degree more; or the least again, if more did not help or there is none that could."""
        progress = self.progress
        is_untried = progress.caution == progress.least_caution and progress.caution < 2
        self._set_caution(progress.caution + 1 if is_untried else progress.least_caution)

    def _can_raise_dissipation(self) -> bool:
        progress = self.progress
        is_allowed = self._may_accelerate and self._may_dissipate and progress.dissipation < len(DISSIPATIONS) - 1
        return is_allowed and not self._had_settled()

    def _had_settled(self) -> bool:
        return self._fallback.residual < SETTLED * self.progress.first

    def _start_again(self, dissipation: int) -> None:
        """From the run's own start: the last good flow may be near a vacuum somewhere."""
        before = self.progress
        self._set_start()
        self.begin(cold=True)
        self._set_dissipation(dissipation)
        progress = self.progress
        progress.cycles = progress.since = progress.gone_back = before.cycles
        progress.newton_cycles, progress.setbacks = before.newton_cycles, 1

    def _set_dissipation(self, degree: int) -> None:
        self.progress.dissipation = degree
        second, fourth = DISSIPATIONS[degree]
        self.multigrid.set_scheme(self._scheme._replace(k2=second * self._scheme.k2, k4=fourth * self._scheme.k4))

    def _retreat(self) -> None:
        """Trouble that keeps coming back shows that the usual settings will not do for this flow."""
        progress = self.progress
        progress.setbacks += 1
        if progress.setbacks > 2:
            progress.least_caution = max(progress.least_caution, progress.caution + 1)
        self._set_caution(progress.caution + 1)

    def _set_caution(self, caution: int) -> None:
        progress = self.progress
        progress.caution, progress.newton_cfl = caution, 0.0
        progress.since, progress.at_change = progress.cycles, progress.best[-1]
        self.accelerator = None

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What a checkpoint needs for an exact restart: plain values, and arrays over the cells."""
        values = asdict(self.progress) | {"cold": self._cold}
        arrays: dict[str, Array] = {}
        if self._fallback.is_kept:
            values["fallback_residual"] = self._fallback.residual
            arrays |= self._fallback.arrays
        if self.accelerator:
            values["accelerator"] = {"count": self.accelerator.count, "products": self.accelerator.products.tolist()}
            arrays |= self.accelerator.arrays
        return values, arrays

    def resume(self, values: dict[str, Any]) -> dict[str, Array]:
        """The reverse of `saved`; the caller fills the arrays that this returns."""
        self.begin(cold=values.get("cold", not values.get("cycles", 1)))
        self.progress = Progress(**{key: values[key] for key in vars(self.progress) if key in values})
        self._set_dissipation(self.progress.dissipation)
        self._fallback.keep(values.get("fallback_residual", math.inf))
        if "accelerator" in values:
            self.accelerator = Anderson(self.level, self._turbulence)
            self.accelerator.count = values["accelerator"]["count"]
            self.accelerator.products[...] = values["accelerator"]["products"]
        return self.saved()[1]
