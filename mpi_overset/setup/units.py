"""Between the units of a case and the solver's: the grid's length, and the free stream's density and speed of sound."""

from dataclasses import dataclass

from ..case import atmosphere
from ..case.schema import Case


@dataclass(frozen=True)
class Scales:
    """The case's units in one of the solver's. Divide a value of the case by its scale to get the solver's.

    Positions and displacements are in the grid's unit in any case, so `length` does not apply to them.
    """

    time: float = 1.0
    length: float = 1.0
    mass: float = 1.0
    is_si: bool = False

    @property
    def speed(self) -> float:
        return self.length / self.time

    @property
    def acceleration(self) -> float:
        return self.speed / self.time

    @property
    def force(self) -> float:
        return self.mass * self.acceleration

    @property
    def moment(self) -> float:
        return self.force * self.length

    @property
    def inertia(self) -> float:
        return self.mass * self.length**2


def scales_of(case: Case) -> Scales:
    if case.units is None:
        return Scales()
    metres, temperature = case.units.metres, case.flow.temperature
    sound = atmosphere.sound_speed(temperature, case.flow.gamma)
    return Scales(metres / sound, metres, case.units.density_at(temperature) * metres**3, is_si=True)
