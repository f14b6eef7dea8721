"""From the keys of one body to its law of motion, in the solver's units."""

from collections.abc import Sequence

import numpy as np

from ...case.body_schema import DEGREES, Body, Force
from ...case.schema import Case
from ...core.arrays import Array
from ...core.errors import InputError
from ...motion.forces import AppliedForce
from ...motion.free import FreeBody
from ...motion.prescribed import Formula, Prescribed, Sine
from ..units import Scales, scales_of

ROUNDING = 0.01  # by which a plate's greatest moment of inertia may exceed the sum of the other two


def body_error(body: Body, problem: str) -> InputError:
    return InputError(f"{body.origin}: body '{body.name}': {problem}")


def formula_of(body: Body, scales: Scales) -> Formula:
    constant = np.array(body.center), np.divide(body.velocity, scales.speed), np.radians(body.spin) * scales.time
    sine = body.oscillate
    if sine is None:
        return Formula(*constant)
    period = sine.period / scales.time
    translate_phase = sine.phase if sine.translate_phase is None else sine.translate_phase
    return Formula(
        *constant,
        translate=Sine(np.array(sine.translate), period, np.radians(translate_phase)),
        rotate=Sine(np.radians(sine.rotate), period, np.radians(sine.phase)),
    )


def free_body_of(body: Body, case: Case, degrees: Sequence[str], ancestors: Sequence[Prescribed]) -> FreeBody:
    """`degrees` are those that are free."""
    assert body.mass is not None
    scales = scales_of(case)
    first = formula_of(body, scales)
    slides, turns = np.isin(DEGREES, list(degrees)).reshape(2, 3)
    if turns.tolist() == [True, False, True] and body.spin[1]:
        raise body_error(body, "its spin about y would bring the axes of rx and rz into line; add ry to 'free'")
    return FreeBody(
        name=body.name,
        centre=first.centre,
        velocity=first.velocity,
        spin=first.spin,
        mass=body.mass / scales.mass,
        inertia=_inertia_of(body, turns) / scales.inertia,
        slides=slides,
        turns=turns,
        gravity=np.divide(case.flow.gravity or (0.0, 0.0, 0.0), scales.acceleration),
        forces=[_applied(force, body, scales) for force in body.forces],
        ancestors=ancestors,
    )


def prescribed_ancestors(body: Body, laws: Sequence[Prescribed | FreeBody]) -> list[Prescribed]:
    ancestors = []
    for law in laws:
        if isinstance(law, FreeBody):
            raise body_error(
                body, f"a free body cannot be carried by the free body '{law.name}'; remove 'parent' or one 'mass'"
            )
        ancestors.append(law)
    return ancestors


def _applied(force: Force, body: Body, scales: Scales) -> AppliedForce:
    return AppliedForce(
        force=np.divide(force.force, scales.force),
        point=np.array(force.point or body.center),
        moment=np.divide(force.moment, scales.moment),
        axes=force.axes,
        by_time=np.reshape(force.time, (-1, 2)) / (scales.time, 1.0),
        by_stroke=np.reshape(force.stroke, (-1, 2)),
    )


def _inertia_of(body: Body, turns: Array) -> Array:
    if not turns.any():
        return np.eye(3)  # it has no effect
    names = ", ".join(np.array(DEGREES[3:])[turns])
    if not body.inertia:
        raise body_error(body, f"it is free in {names}, so it needs 'inertia'; or list only translations in 'free'")
    values = np.ravel(body.inertia)
    tensor = values.reshape(3, 3) if len(values) == 9 else np.eye(3) * values
    if np.abs(tensor - tensor.T).max() > 1e-6 * np.abs(tensor).max():
        raise body_error(body, "'inertia' is not symmetric; give each product of inertia on both sides of the diagonal")
    tensor = (tensor + tensor.T) / 2
    least, middle, greatest = np.linalg.eigvalsh(tensor)
    if turns.sum() == 1 and least >= 0 and not any(np.array(body.spin)[~turns]):
        # A hinged or 2-D body is often given only the moment that matters.
        if tensor.diagonal()[turns] <= 0:
            raise body_error(body, f"it is free in {names}, so its 'inertia' about that axis must be above 0")
    elif least <= 1e-12 * greatest or greatest > (1 + ROUNDING) * (least + middle):
        raise body_error(
            body,
            f"no real body has this 'inertia': its principal moments are {least:.4g}, {middle:.4g} and {greatest:.4g}. "
            "Each must be above 0, and at most the sum of the other two",
        )
    return tensor
