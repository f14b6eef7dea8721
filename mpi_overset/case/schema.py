"""The case: every key, once, with its default and its meaning."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from .body_schema import Body
from .flow_schema import Boundary, Checkpoints, Flow, Output, Reference, Solver, Sweep, Turbulence
from .grid_schema import GridSpec
from .options import Section, option
from .overset_schema import Overset
from .units_schema import Units

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Case(Section):
    """A whole case, as `load` returns it."""

    format: int = option("The version of the case format.", FORMAT, least=1)
    grids: tuple[GridSpec, ...] = option("Grid files and generators.")
    resolution: float = option(
        "Multiplies the cells along every direction of the generated grids.", 1.0, least=0.1, most=30
    )
    boundaries: tuple[Boundary, ...] = option("Boundary conditions.", ())
    bodies: tuple[Body, ...] = option("Bodies that move.", ())
    flow: Flow = option("The free stream.", Flow())
    units: Units | None = option("The size of the grid's unit and the state of the air, for a case in SI.", None)
    reference: Reference = option("Reference values.", Reference())
    overset: Overset = option("Connectivity.", Overset())
    solver: Solver = option("The flow iteration.", Solver())
    turbulence: Turbulence = option("The turbulence model.", Turbulence())
    sweep: Sweep = option("A polar.", Sweep())
    checkpoint: Checkpoints = option("Checkpoints and the wall-time limit.", Checkpoints())
    output: Output = option("Further results.", Output())
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)  # from the reader of a legacy deck

    def with_written_keys(self, keys: Collection[str]) -> "Case":
        flow = self.units.with_temperature(self.flow) if self.units else self.flow
        if self.units and self.solver.is_viscous and not self.sweep.mach:  # a sweep has but one Reynolds number
            flow = self.units.with_reynolds(flow, self.reference)
        return replace(self, flow=flow, solver=self.solver.for_flow(flow, bool(self.bodies)))

    def problem(self) -> str | None:
        if not self.grids:
            return "'grids' is empty; list a file or a generator"
        return self.units.conflict_with(self.flow) if self.units else None
