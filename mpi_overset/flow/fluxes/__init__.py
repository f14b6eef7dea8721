"""Convective fluxes, one to a file. `interface.py` has the signature that they share."""

from .interface import Scheme
from .jst import JST
from .matrix import Matrix

FLUXES: dict[str, type[Scheme]] = {"matrix": Matrix, "jst": JST}  # by the case's `solver.flux`
