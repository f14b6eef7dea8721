"""The tables of a summary's rotors, each with its convention."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..mesh.block import show_point
from ..report.findings import INDENT, Table
from .load_tables import Summary, mark

ROTOR_HEADINGS = {"ct": "CT", "cq": "CQ", "figure_of_merit": "figure of merit", "advance_ratio": "mu"}
PROPELLER_HEADINGS = {"ct": "CT", "cq": "CQ", "cp": "CP", "j": "J", "efficiency": "efficiency"}
ROTOR_CONVENTION = (
    "CT = T / (rho pi R^2 (omega R)^2). CQ = CP = Q / (rho pi R^3 (omega R)^2). "
    "In hover, the figure of merit is CT^1.5 / (2^0.5 CQ). The advance ratio mu is the edgewise speed over omega R."
)
PROPELLER_CONVENTION = (
    "CT = T / (rho n^2 D^4), with n in turns. CQ = Q / (rho n^2 D^5). CP = P / (rho n^3 D^5). "
    "J = V / (n D), for the speed V along the thrust. The efficiency is J CT / CP."
)
NO_FRICTION = "The flow is inviscid, so the torque has no friction in it."


def _shaft(summary: Summary) -> Table:
    row = tuple(summary["shaft"][key] for key in ("name", "sectors", "torque", "power"))
    note = "They are of all the sectors, and positive if the shaft drives the body."
    return Table(f"At the shaft{mark(summary)}", ("body", "sectors", "torque", "power"), [row], "Loads", note)


def rotor_tables(summary: Summary) -> list[Table]:
    rotors = summary.get("rotors", [])
    if not rotors:
        return [_shaft(summary)] if "shaft" in summary else []

    def rows() -> Iterator[tuple[str, Mapping[str, Any], Mapping[str, Any]]]:
        for rotor in rotors:
            yield rotor["name"], rotor, rotor
            if rotor["mean"]:
                yield f"{INDENT}mean", rotor, rotor["mean"]

    def coefficients(convention: str, headings: Mapping[str, str], note: str) -> Table:
        found = [(name, *(values[f"{convention}_convention"][key] for key in headings)) for name, _, values in rows()]
        return Table(
            f"In the {convention} convention{mark(summary)}", ("body", *headings.values()), found, "Loads", note
        )

    loads = [
        (name, rotor["radius"], rotor["tip_mach"], values["thrust"], values["torque"], values["power"])
        for name, rotor, values in rows()
    ]
    head = "body", "radius", "tip Mach", "thrust", "torque", "power"
    return [
        Table(f"Rotors{mark(summary)}", head, loads, "Loads", " ".join(_notes(summary))),
        coefficients("rotor", ROTOR_HEADINGS, ROTOR_CONVENTION),
        coefficients("propeller", PROPELLER_HEADINGS, PROPELLER_CONVENTION),
    ]


def _notes(summary: Summary) -> Iterator[str]:
    rotors = summary["rotors"]
    for rotor in rotors:
        direction = show_point([round(part, 4) + 0.0 for part in rotor["thrust_direction"]])
        yield f"The thrust of '{rotor['name']}' is positive along {direction}, as its blades are pitched."
        if rotor["is_shrouded"]:
            yield "It has walls beyond its blades' tips, and their loads are in its thrust and torque."
    if rotors[0]["sectors"] > 1:
        yield f"These are of the whole rotor: {rotors[0]['sectors']} times the loads of the sector."
    if rotors[0]["is_si"]:
        yield "They are in N, N m and W."
    else:
        yield "They are in units of the free stream's density and speed of sound, and the grid's length."
    if summary["equations"] == "euler":
        yield NO_FRICTION
