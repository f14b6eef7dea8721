"""Where a wing's sections lie."""

from dataclasses import dataclass

import numpy as np

from ...case.grid_schema import WingGrid
from ...core.arrays import Array

WING_AROUND = 128  # cells round a section, at resolution 1


@dataclass(frozen=True)
class Planform:
    """At each defining section; everything varies linearly between them."""

    span: Array
    chord: Array
    nose: Array  # x + i z of the leading edge
    twist: Array  # radians, nose up

    @classmethod
    def of(cls, spec: WingGrid) -> "Planform":
        span, chord, twist, sweep, dihedral = np.array(
            [(s.span, s.chord, s.twist, s.sweep, s.dihedral) for s in spec.sections]
        ).T
        slopes = np.tan(np.radians(sweep[:-1])) + 1j * np.tan(np.radians(dihedral[:-1]))
        return cls(span, chord, np.append(0, np.cumsum(slopes * np.diff(span))), np.radians(twist))

    @property
    def mean_chord(self) -> float:
        return float((np.diff(self.span) * (self.chord[1:] + self.chord[:-1])).sum() / (2 * np.ptp(self.span)))

    def at(self, span: float) -> tuple[float, complex, float]:
        """The chord, the leading edge and the twist."""
        chord, nose, twist = (np.interp(span, self.span, values) for values in (self.chord, self.nose, self.twist))
        return float(chord), complex(nose), float(twist)
