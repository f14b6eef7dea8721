"""The case: every key, once, with its default and its meaning."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from .body_schema import Body
from .flow_schema import Boundary, Checkpoints, Flow, Output, Reference, Solver, Sweep, Turbulence
from .grid_schema import GridSpec
from .options import Section, option
from .overset_schema import Overset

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
    reference: Reference = option("Reference values.", Reference())
    overset: Overset = option("Connectivity.", Overset())
    solver: Solver = option("The flow iteration.", Solver())
    turbulence: Turbulence = option("The turbulence model.", Turbulence())
    sweep: Sweep = option("A polar.", Sweep())
    checkpoint: Checkpoints = option("Checkpoints and the wall-time limit.", Checkpoints())
    output: Output = option("Further results.", Output())
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)  # from the reader of a legacy deck

    def with_written_keys(self, keys: Collection[str]) -> "Case":
        return replace(self, solver=self.solver.for_flow(self.flow, bool(self.bodies)))

    def problem(self) -> str | None:
        return None if self.grids else "'grids' is empty; list a file or a generator"
