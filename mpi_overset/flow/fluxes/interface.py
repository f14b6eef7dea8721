"""What a convective flux is given, and how a kernel calls one.

A flux is an `@inline` function with the signature of `face_flux`. Its file names it in a subclass of `Scheme`:

    class JST(Scheme):
        face_flux = staticmethod(jst_flux)

Kernels are compiled for the class of their `scheme`, so the flux is merged into their loops and costs no call. A flux
could not be an argument itself: numba would not recognise it in a kernel that came from the disk cache.
"""

from typing import Any, NamedTuple

from numba.extending import overload

from ...core.simd import SimdFloat, SimdState, SimdVector


class Scheme(NamedTuple):
    """The constants of a flux."""

    gamma: float
    k2: float = 0.0  # of the second difference, at shocks
    k4: float = 0.0  # of the fourth difference, in smooth flow
    k0: float = 0.0  # of a constant second difference, which only coarse levels have


class Cell(NamedTuple):
    w: SimdState  # the conserved variables
    pressure: SimdFloat


class Stencil(NamedTuple):
    """The two cells on each side of a face, along the grid line through it. What a flux does not use is not read."""

    far_left: Cell
    left: Cell
    right: Cell
    far_right: Cell


class Face(NamedTuple):
    area: SimdVector  # pointing from left to right
    least_second: SimdFloat  # the least coefficient of a second difference: zero, except between very thin cells


class Weights(NamedTuple):
    """A flux is the mean of the two sides' Euler fluxes, less a dissipation. Runge-Kutta stages weigh the two apart."""

    central: float = 1.0
    dissipation: float = 1.0


def face_flux(cells: Stencil, face: Face, scheme: Scheme, weights: Weights) -> SimdState:
    """What passes from left to right through the whole of a face, by the scheme's own flux. For kernels alone."""
    raise NotImplementedError


@overload(face_flux, strict=False, jit_options={"forceinline": True, "error_model": "numpy", "_nrt": False})
def _face_flux_of_scheme(cells: Any, face: Any, scheme: Any, weights: Any) -> Any:
    flux = scheme.instance_class.face_flux
    return lambda cells, face, scheme, weights: flux(cells, face, scheme, weights)
