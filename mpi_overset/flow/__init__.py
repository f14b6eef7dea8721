"""The Euler solver: gas, fluxes, boundary conditions and smoothers. It knows nothing of files."""
