"""What a convective flux is given, and how a kernel calls one.

A flux is two `@inline` functions, with the signatures of `face_flux` and `face_damping`. Its file names them in a
subclass of `Scheme`:

    class JST(Scheme):
        face_flux = staticmethod(jst_flux)
        face_damping = staticmethod(jst_damping)

Kernels are compiled for the class of their `scheme`, so the flux is merged into their loops and costs no call. A flux
could not be an argument itself: numba would not recognise it in a kernel that came from the disk cache.
"""

from typing import Any, NamedTuple

from numba.extending import overload

from ...core.simd import SimdFloat, SimdState, SimdVector

MAX_SECOND = 0.5  # the coefficient of a second difference at which a scheme is first-order upwind
Line = tuple[SimdFloat, SimdFloat, SimdFloat, SimdFloat]  # a quantity in the four cells of a stencil
MERGED = {"forceinline": True, "error_model": "numpy", "_nrt": False}


class Waves(NamedTuple):
    """What boundary conditions and the implicit smoother must know of a scheme."""

    gamma: float
    beta: float = 1.0
    is_upwind: bool = False


class Scheme(NamedTuple):
    """The constants of a flux."""

    gamma: float
    k2: float = 0.0  # of the second difference, at shocks
    k4: float = 0.0  # of the fourth difference, in smooth flow
    k0: float = 0.0  # of a constant second difference, which only coarse levels have
    beta: float = 1.0  # low-Mach preconditioning slows the pressure waves to about beta times the speed of sound
    is_upwind: bool = False  # whether each wave is damped at its own speed; walls and the smoother then follow suit
    least_convective: float = 0.0  # if so: the least speed at which shear and entropy are, over the spectral radius
    is_viscous: bool = False  # whether there are boundary layers, which the flux must leave to viscosity

    @classmethod
    def for_flow(cls, gamma: float, k2: float, k4: float, mach: float) -> "Scheme":
        """`mach` is that of the free stream, or of a faster flow that the boundaries drive."""
        return cls(gamma, k2, k4)

    @property
    def waves(self) -> Waves:
        return Waves(self.gamma, self.beta, self.is_upwind)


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
    least_second: SimdFloat  # the least coefficient of a second difference: zero, but for thin cells or an axis


class Weights(NamedTuple):
    """A flux is a central part, less a dissipation. Runge-Kutta stages weigh the two apart."""

    central: float = 1.0
    dissipation: float = 1.0


def face_flux(cells: Stencil, face: Face, scheme: Scheme, weights: Weights) -> SimdState:
    """What passes from left to right through the whole of a face, by the scheme's own flux. For kernels alone."""
    raise NotImplementedError


def face_damping(pressures: Line, densities: Line, least_second: SimdFloat, scheme: Scheme) -> SimdFloat:
    """The coefficient of the flux's second difference, at most, in units of the spectral radius. For kernels alone.

    The implicit smoother is stable only if it damps as much. First-order Rusanov would return MAX_SECOND.
    """
    raise NotImplementedError


@overload(face_flux, strict=False, jit_options=MERGED)
def _face_flux_of_scheme(cells: Any, face: Any, scheme: Any, weights: Any) -> Any:
    flux = scheme.instance_class.face_flux
    return lambda cells, face, scheme, weights: flux(cells, face, scheme, weights)


@overload(face_damping, strict=False, jit_options=MERGED)
def _face_damping_of_scheme(pressures: Any, densities: Any, least_second: Any, scheme: Any) -> Any:
    damping = scheme.instance_class.face_damping
    return lambda pressures, densities, least_second, scheme: damping(pressures, densities, least_second, scheme)
