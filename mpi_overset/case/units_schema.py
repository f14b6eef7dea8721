"""The section of a case that puts its masses, forces and times in SI."""

import math
from dataclasses import dataclass, replace

from ..formats.lowlevel.numbers import parse_real
from . import atmosphere
from .flow_schema import Flow, Reference
from .options import Section, option

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
SAME_TEMPERATURE = 0.1  # kelvin: a value copied from a table of the atmosphere must pass


@dataclass(frozen=True, kw_only=True)
class Units(Section):
    """With this section, times, `flow.gravity` and all of `bodies` but lengths are in [SI](motion.md#units)."""

    length: str = option("The grid's unit of length: `m`, `cm`, `mm`, `ft`, `in`, or a number of metres.")
    altitude: float | None = option(
        "In metres, in the standard atmosphere. It sets `flow.temperature` too.",
        None,
        least=atmosphere.LOWEST,
        most=atmosphere.HIGHEST,
    )
    pressure: float | None = option("Or the free stream's static pressure, in Pa.", None, least=1e-6, most=1e10)
    density: float | None = option("Or its density, in kg/m^3.", None, least=1e-12, most=1e5)

    @property
    def metres(self) -> float:
        """In the grid's unit of length; NaN if that is not understood."""
        try:
            return METRES.get(self.length.lower()) or parse_real(self.length)
        except ValueError:
            return math.nan

    def density_at(self, temperature: float) -> float:
        """The free stream's."""
        pressure = self.pressure if self.altitude is None else atmosphere.standard_air(self.altitude)[1]
        return self.density or (pressure or 0.0) / (atmosphere.GAS_CONSTANT * temperature)

    def with_temperature(self, flow: Flow) -> Flow:
        """The flow at the altitude's temperature, unless it states its own."""
        if self.altitude is None or flow.names_temperature:
            return flow
        return replace(flow, temperature=atmosphere.standard_air(self.altitude)[0])

    def with_reynolds(self, flow: Flow, reference: Reference) -> Flow:
        """The flow at this air's Reynolds number, unless it states its own."""
        mach = reference.mach if flow.mach == 0 else flow.mach
        if flow.reynolds or not mach:
            return flow
        speed = mach * atmosphere.sound_speed(flow.temperature, flow.gamma)
        per_metre = self.density_at(flow.temperature) * speed / atmosphere.viscosity(flow.temperature)
        return replace(flow, reynolds=per_metre * reference.length * self.metres)

    def conflict_with(self, flow: Flow) -> str | None:
        if self.altitude is None:
            return None
        standard = atmosphere.standard_air(self.altitude)[0]
        if abs(flow.temperature - standard) <= SAME_TEMPERATURE:
            return None
        return (
            f"flow.temperature is {flow.temperature:g} K, but at the altitude ({self.origin}) the standard air has "
            f"{standard:.2f} K. Remove flow.temperature, or for other air give "
            f"'pressure: {atmosphere.standard_air(self.altitude)[1]:.6g}' in place of the altitude"
        )

    def problem(self) -> str | None:
        if not 1e-9 <= self.metres <= 1e9:
            return f"'length' is one of {', '.join(METRES)}, or the metres in the grid's unit; not '{self.length}'"
        given = [key for key in ("altitude", "pressure", "density") if getattr(self, key) is not None]
        if len(given) > 1:
            return f"give either '{given[0]}' or '{given[1]}', and not both"
        return None if given else "give 'altitude', 'pressure' or 'density' too, such as 'altitude: 0' for sea level"
