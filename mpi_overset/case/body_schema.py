"""The sections of a case that describe bodies that move."""

from dataclasses import dataclass

from .flow_schema import Point
from .options import Section, option


@dataclass(frozen=True, kw_only=True)
class Body(Section):
    """An entry in `bodies`: blocks that move together, rigidly."""

    name: str = option("What the results call it.")
    blocks: tuple[str, ...] = option("A block's name or its number from 1, or a list of them.", ())
    center: Point = option("The centre of rotation, and of mass.", (0.0, 0.0, 0.0))
    velocity: Point = option("Constant; for a free body, the first.", (0.0, 0.0, 0.0))
    spin: Point = option(
        "Degrees in unit time about x, y and z. Constant; for a free body, the first.", (0.0, 0.0, 0.0)
    )
