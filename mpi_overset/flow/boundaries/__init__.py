"""Boundary conditions. Every `Condition` that a module of this package declares is found here, with no list to keep.

A new type of boundary needs such a module, its name and keys in case/flow_schema.py, and its row in
mesh/boundary_types.py.
"""

import functools
import importlib
import pkgutil

from ...fv.discretise import PatchCondition
from ...mesh.grid import Patch
from ..gas import FreeStream
from .condition import Condition


def _declared() -> dict[str, Condition]:
    conditions: dict[str, Condition] = {}
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        conditions |= {value.name: value for value in vars(module).values() if isinstance(value, Condition)}
    return conditions


CONDITIONS = _declared()  # by name


def variant_for(patch: Patch, free: FreeStream) -> Condition | None:
    """The condition that takes the place of the type's usual one on this patch, if any does."""
    for condition in CONDITIONS.values():
        if condition.variant and condition.variant.of == patch.kind and condition.variant.applies(patch.settings, free):
            return condition
    return None


def patch_condition(patch: Patch, free: FreeStream) -> PatchCondition:
    """A patch's condition, as `discretise` takes it."""
    condition = variant_for(patch, free) or CONDITIONS[patch.kind]
    settings = functools.partial(condition.settings_for, patch.settings, free)
    return PatchCondition(condition.name, not condition.uses_interior_flux, settings)
