"""What an OVERFLOW input says of viscosity and turbulence."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..formats.lowlevel.namelist import Group
from ..formats.metadata import KELVIN_RANGE, MOST_REYNOLDS, Viscosity
from . import deck
from .ibtyp import RANKINE, SEA_LEVEL_RANKINE

SPALART_ALLMARAS = 101, 102  # values of NQT
_MODELS = {100: "Baldwin-Barth", 202: "k-omega", 203: "SST", 204: "k-omega", 205: "SST"}
_PRANDTL = {"PR": 0.72, "PRT": 0.9}
_VISCOUS_TERMS = "VISC", "VISCJ", "VISCK", "VISCL", "VISCX"
LAMINAR_REGION = 102  # of ITTYP
_REGION_RANGES = {"i": ("JTLS", "JTLE"), "j": ("KTLS", "KTLE"), "k": ("LTLS", "LTLE")}
_UNSUPPORTED = {
    "WALLFUN": "asks for wall functions, and we have none; the grid needs a y+ of about 1",
    "IDES": "asks for a detached-eddy or a transition model; the case is steady and fully turbulent",
    "ICC": "asks for a compressibility correction, which our model does not have",
}
CV1 = 7.1  # the Spalart-Allmaras constant


def kelvin_of(groups: Sequence[Group]) -> float:
    """The free stream's temperature."""
    return (deck.real(_last(groups, "FLOINP", "TINF"), "TINF", 0.0) or SEA_LEVEL_RANKINE) / RANKINE


def read(groups: Sequence[Group], has_viscous_walls: bool) -> Viscosity:
    """As in OVERFLOW, a no-slip wall turns the viscous terms on whatever $VISINP says."""
    floinp = _last(groups, "FLOINP", "REY")
    reynolds = deck.real(floinp, "REY", 0.0)
    asks_for_terms = any(deck.is_on(group, key) for group in _named(groups, "VISINP") for key in _VISCOUS_TERMS)
    if not reynolds:
        return Viscosity()
    where = floinp.items["REY"].where
    if not (has_viscous_walls or asks_for_terms):
        return Viscosity(notes=(f"{where}: no wall or VISC is viscous, so REY is not used and the flow is inviscid",))
    if not 0 < reynolds <= MOST_REYNOLDS:
        raise deck.entry(floinp, "REY").error("REY", f"must be from 0 to {MOST_REYNOLDS:g}, not {reynolds:g}")
    kelvin = kelvin_of(groups)
    if not KELVIN_RANGE[0] <= kelvin <= KELVIN_RANGE[1]:
        least, most = (RANKINE * end for end in KELVIN_RANGE)
        given = deck.entry(_last(groups, "FLOINP", "TINF"), "TINF")
        raise given.error("TINF", f"must be from {least:g} to {most:g} degrees Rankine, not {given.value}")

    notes = []
    mach, reference_mach = (deck.real(_last(groups, "FLOINP", key), key, 0.0) for key in ("FSMACH", "REFMACH"))
    if mach > 0 and reference_mach > 0 and mach != reference_mach:
        reynolds *= mach / reference_mach
        notes.append(f"{where}: REY is taken to be at the speed of REFMACH; flow.reynolds is at the free stream's")
    elif mach <= 0 and reference_mach <= 0:
        notes.append(f"{where}: flow.reynolds is at the speed of flow.mach, which is a placeholder; set both")
    is_laminar = not _model(groups) and not any(_region_types(group) for group in _named(groups, "VISINP"))
    if is_laminar:
        notes.append(f"{where}: neither NQT nor ITTYP names a turbulence model, so the flow is taken as laminar")
    notes += _unsupported(groups, is_laminar)
    return Viscosity(float(f"{reynolds:.7g}"), 1.0, round(kelvin, 4), is_laminar, tuple(notes))


def turbulence(groups: Sequence[Group], visinps: Mapping[str, Group]) -> dict[str, Any]:
    """The keys of a case's `turbulence`. `visinps` are by the name of their block."""
    keys: dict[str, Any] = {}
    for theirs, ours in (("IQCR", "qcr"), ("IRC", "rotation")):
        if any(deck.real(group, theirs, 0.0) for group in visinps.values()):
            keys[ours] = True
    ratio = deck.real(_last(groups, "FLOINP", "RETINF"), "RETINF", 0.0)
    if _model(groups) in SPALART_ALLMARAS and 0 < ratio < 1e4:
        # RETINF is the eddy viscosity over the laminar, which is chi^4 / (chi^3 + cv1^3).
        keys["free_stream"] = float(f"{np.roots([1, -ratio, 0, 0, -ratio * CV1**3]).real.max():.4g}")
    regions = [region for name, group in visinps.items() for region in _laminar_regions(name, group)]
    return keys | {"laminar": regions} if regions else keys


def _named(groups: Sequence[Group], name: str) -> list[Group]:
    return [group for group in groups if group.name == name]


def _last(groups: Sequence[Group], name: str, key: str) -> Group:
    """The last group of this name that sets a key; or an empty one."""
    return next((group for group in reversed(_named(groups, name)) if deck.has(group, key)), Group(name, ""))


def _model(groups: Sequence[Group]) -> int:
    return int(deck.real(_last(groups, "GLOBAL", "NQT"), "NQT", 0.0))


def _region_types(visinp: Group) -> list[int]:
    types = deck.numbers(visinp, "ITTYP") if deck.has(visinp, "ITTYP") else []
    return types[: int(deck.real(visinp, "NTURB", len(types)))] if any(types) else []


def _laminar_regions(block: str, visinp: Group) -> Iterator[dict[str, Any]]:
    for n, code in enumerate(_region_types(visinp)):
        if code != LAMINAR_REGION:
            continue
        region: dict[str, Any] = {"block": block}
        for axis, keys in _REGION_RANGES.items():
            ends = [value for key in keys for value in deck.numbers(visinp, key)[n : n + 1]]
            if len(ends) < 2:
                raise deck.entries(visinp, "ITTYP")[n].error("ITTYP", f"region {n + 1} needs {' and '.join(keys)}")
            if ends[0] != ends[1]:  # one plane stands for the whole span of a 2-D grid
                region[axis] = ends
        yield region


def _unsupported(groups: Sequence[Group], is_laminar: bool) -> Iterator[str]:
    """Each note once, at the first place that calls for it."""
    for key, ours in _PRANDTL.items():
        group = _last(groups, "FLOINP", key)
        if deck.real(group, key, ours) != ours:
            yield f"{group.items[key].where}: {key} is not used; that Prandtl number is always {ours:g}"
    model = _model(groups)
    if model and model not in SPALART_ALLMARAS:
        name = f"the {_MODELS[model]} model" if model in _MODELS else "a model that we do not have"
        where = _last(groups, "GLOBAL", "NQT").items["NQT"].where
        yield f"{where}: NQT {model} is {name}; Spalart-Allmaras takes its place"
    if is_laminar:
        return

    visinps = _named(groups, "VISINP")
    notes = _UNSUPPORTED | {
        "IRC": "is taken as the rotation correction SA-R, in every block; it has no term for curvature",
        "IQCR": "is taken as QCR2000, in every block",
    }
    for key, note in notes.items():
        asking = [g for g in visinps if (deck.is_on(g, key) if key == "WALLFUN" else deck.real(g, key, 0.0))]
        if asking:
            yield f"{asking[0].items[key].where}: {key} {note}"
    others = [(group, code) for group in visinps for code in _region_types(group) if code != LAMINAR_REGION]
    if others:
        group, code = others[0]
        yield (
            f"{group.items['ITTYP'].where}: ITTYP {code} is an algebraic model or a trip, and we have neither; "
            "Spalart-Allmaras is used there too. To fix the transition, give turbulence.laminar"
        )
