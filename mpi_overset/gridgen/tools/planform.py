"""Where a wing's sections lie."""

from dataclasses import dataclass

import numpy as np

from ...case.grid_schema import WingGrid
from ...core.arrays import Array

WING_AROUND = 128  # cells round a section, at resolution 1
MOST_WIDENING = 2.0


@dataclass(frozen=True)
class Planform:
    """At each defining section; everything varies linearly between them."""

    span: Array
    chord: Array
    line: Array  # x + i z of the line that the sections are stacked on, and twisted about
    twist: Array  # radians, nose up
    is_blade: bool  # the line is then that of the quarter chords, and not the leading edge

    @classmethod
    def of(cls, spec: WingGrid) -> "Planform":
        span, chord, twist, sweep, dihedral = np.array(
            [(s.span, s.chord, s.twist + spec.pitch, s.sweep, s.dihedral) for s in spec.sections]
        ).T
        slopes = np.tan(np.radians(sweep[:-1])) + 1j * np.tan(np.radians(dihedral[:-1]))
        line = np.append(0, np.cumsum(slopes * np.diff(span)))
        return cls(span, chord, line, np.radians(twist), bool(spec.blades))

    def mirrored(self) -> "Planform":
        """In the plane y = 0, so that its root is its tip."""
        return Planform(-self.span[::-1], self.chord[::-1], self.line[::-1], self.twist[::-1], self.is_blade)

    @property
    def mean_chord(self) -> float:
        return float((np.diff(self.span) * (self.chord[1:] + self.chord[:-1])).sum() / (2 * np.ptp(self.span)))

    def at(self, span: float) -> tuple[float, complex, float]:
        """The chord, the leading edge and the twist."""
        chord, line, twist = (np.interp(span, self.span, values) for values in (self.chord, self.line, self.twist))
        nose = line - 0.25 * chord * np.exp(-1j * twist) if self.is_blade else line
        return float(chord), complex(nose), float(twist)

    def outer_chord(self, chord: float) -> float:
        """What the outer edge of a blade's grid is scaled by. A narrow tip would otherwise need a fine background."""
        return float(np.clip(self.mean_chord, chord, MOST_WIDENING * chord))
