"""The sections of a case that describe bodies that move."""

import itertools
from dataclasses import dataclass
from typing import Literal

from .flow_schema import Point
from .options import Section, option

Degree = Literal["x", "y", "z", "rx", "ry", "rz"]
DEGREES: tuple[Degree, ...] = "x", "y", "z", "rx", "ry", "rz"
ZERO = 0.0, 0.0, 0.0
Schedule = tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class Oscillation(Section):
    """A motion in proportion to sin(360 t / `period` + `phase`), in degrees."""

    rotate: Point = option("The amplitude in degrees, as a vector along the axis through the body's centre.", ZERO)
    translate: Point = option("The amplitude of the centre's displacement.", ZERO)
    period: float = option("The time of one cycle.", above=0)
    phase: float = option("In degrees. With 0, the body starts where the grid has it.", 0.0)
    translate_phase: float | None = option("The phase of `translate`, if it is not `phase`.", None)

    def problem(self) -> str | None:
        return None if any(self.rotate) or any(self.translate) else "give an amplitude in 'rotate' or 'translate'"


@dataclass(frozen=True, kw_only=True)
class Force(Section):
    """An entry in a free body's `forces`, such as an ejector or a motor's thrust."""

    force: Point = option("The force.", ZERO)
    point: Point | None = option("Where it acts on the body, as the grid has it; the centre if left out.", None)
    moment: Point = option("A couple.", ZERO)
    axes: Literal["body", "parent", "ground"] = option("What `force` and `moment` turn with.", "body")
    time: Schedule = option(
        "Rows of [time, factor] that scale it. It is linear between the rows, and zero outside them.", ()
    )
    stroke: Schedule = option(
        "Rows of [stroke, factor], from 0. The stroke is how far `point` has moved along the force, relative to any "
        "parent. The force ends for good at the last row.",
        (),
    )

    def problem(self) -> str | None:
        if not (any(self.force) or any(self.moment)):
            return "give 'force' or 'moment'"
        if not any(self.force) and (self.stroke or self.point):
            return f"'{'stroke' if self.stroke else 'point'}' needs 'force' beside it"
        for key in ("time", "stroke"):
            rows = getattr(self, key)
            if len(rows) == 1 or any(b[0] <= a[0] for a, b in itertools.pairwise(rows)):
                return f"'{key}' takes two or more rows of [{key}, factor] with a rising {key}, like [[0, 1], [0.1, 1]]"
        return "the first row of 'stroke' must be at a stroke of 0" if self.stroke and self.stroke[0][0] else None


@dataclass(frozen=True, kw_only=True)
class Body(Section):
    """An entry in `bodies`: blocks that move together, rigidly. [Moving bodies](motion.md) has the conventions."""

    name: str = option("What the results call it.")
    blocks: tuple[str, ...] = option(
        "A block's name or its number from 1, a generated grid's name, or a list of them. A hub may have none.", ()
    )
    center: Point = option("The centre of rotation, and of mass.", ZERO)
    velocity: Point = option("Constant; for a free body, the first.", ZERO)
    spin: Point = option(
        "The angular velocity, in degrees in unit time about x, y and z. Constant; for a free body, the first.", ZERO
    )
    oscillate: Oscillation | None = option("A sine, added to `velocity` and `spin`.", None)
    table: str | None = option("A CSV file of poses against time, in place of those three.", None)
    mass: float | None = option(
        "It makes the body free. In free-stream density times length cubed, or with `units` in kg.", None, above=0
    )
    inertia: tuple[tuple[float, ...], ...] = option(
        "About the centre, along the grid's axes: one moment for all three, three moments, or the tensor's three rows.",
        (),
    )
    free: tuple[Degree, ...] | None = option("The degrees of freedom; all that the grid allows if left out.", None)
    forces: tuple[Force, ...] = option("What acts on a free body besides the flow and gravity.", ())
    parent: str | None = option("The body that carries this one. The motion is then relative to that body's.", None)

    @property
    def moves(self) -> bool:
        """Relative to its parent."""
        return bool(any(self.velocity) or any(self.spin) or self.oscillate or self.table or self.mass)

    def problem(self) -> str | None:
        if not self.name.strip() or not self.name.isprintable():
            return "'name' must be printable text"
        law = "table" if self.table else "oscillate" if self.oscillate else None
        if self.mass and law:
            return f"'mass' makes the body free, so it cannot follow '{law}'; remove one, or give '{law}' to a parent"
        if self.table and (any(self.velocity) or any(self.spin) or self.oscillate):
            other = "oscillate" if self.oscillate else "spin" if any(self.spin) else "velocity"
            return f"'table' gives the whole motion; remove '{other}', or give it to a parent"
        if not self.mass and (self.inertia or self.forces or self.free is not None):
            key = "inertia" if self.inertia else "forces" if self.forces else "free"
            return f"'{key}' belongs to a free body; give 'mass' too, or remove it"
        if [len(row) for row in self.inertia] not in ([], [1], [1] * 3, [1] * 9, [3] * 3):
            return "'inertia' takes three moments, like [1, 2, 2], or a tensor, like [[1, 0, 0], [0, 2, 0], [0, 0, 2]]"
        return None
