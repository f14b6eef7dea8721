"""DimensionalUnits and DataConversion. What a node states holds for all below it that state nothing."""

import numpy as np

from .tree import Node

METRES = {"meter": 1.0, "centimeter": 0.01, "millimeter": 0.001, "foot": 0.3048, "inch": 0.0254}
_LENGTH, _ANGLE = 1, 4  # their places among mass, length, time, temperature and angle
_NONDIMENSIONAL = ("NormalizedByUnknownDimensional", "NondimensionalParameter", "DimensionlessConstant")


def length_unit(array: Node) -> str:
    """One of METRES; empty if the array has none that is known."""
    for node in array.lineage:
        if node.text_of("DataClass_t") in _NONDIMENSIONAL:
            break
        if unit := _own_unit(node, _LENGTH):
            return unit if unit in METRES else ""
    return ""


def angle_unit(array: Node) -> str:
    """'degree', 'radian' or empty."""
    unit = next(filter(None, (_own_unit(node, _ANGLE) for node in array.lineage)), "")
    return unit if unit in ("degree", "radian") else ""


def conversion(array: Node) -> tuple[float, float]:
    """The scale and offset that give a normalised array's values in its units."""
    node = array.child("DataConversion_t")
    if node is None or _data_class(array) not in ("NormalizedByDimensional", ""):
        return 1.0, 0.0
    scale, offset = node.values().astype(float).ravel()
    if not (scale and np.isfinite([scale, offset]).all()):
        raise ValueError(f"{node.path} has a scale of {scale} and an offset of {offset}")
    return float(scale), float(offset)


def _data_class(array: Node) -> str:
    return next(filter(None, (node.text_of("DataClass_t") for node in array.lineage)), "")


def _own_unit(node: Node, place: int) -> str:
    field = b""
    if units := node.child("DimensionalUnits_t"):
        field = units.values().tobytes()[32 * place : 32 * (place + 1)]
    unit = field.partition(b"\0")[0].decode("latin-1").strip().lower()
    return "" if unit.endswith("null") else unit
