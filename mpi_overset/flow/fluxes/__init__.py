"""Convective fluxes, one to a file. `interface.py` has the signature that they share."""

from .interface import Scheme
from .jst import JST

FLUXES: dict[str, type[Scheme]] = {"jst": JST}  # by the case's `solver.flux`
