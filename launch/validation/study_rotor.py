"""Caradonna and Tung's rotor in hover (NASA TM 81232), which is `cases/rotor`: in its own frame, and in time."""

import math

import mpi_overset
from launch.tools.workloads import CASES
from launch.validation.studies import WORK, Result, cycles_to_converge, near, solve_example

RADIUS = 6
SLOW_TIP, FAST_TIP = 0.439, 0.877
MEASURED_CT = {SLOW_TIP: 0.00459, FAST_TIP: 0.00473}
SECTOR = {"grids.1.blades": 1, "grids.2.sectors": 2}
MOST_CYCLES = 400
FURTHER_ORDERS = 4.3


def thrust_coefficient(summary):
    return summary["rotors"][0]["rotor_convention"]["ct"]


def in_hover(name, summary, tip_mach):
    yield Result(name, "Cycles to converge", cycles_to_converge(summary), (0, MOST_CYCLES))
    known = (0.0054, 0.0060) if tip_mach == FAST_TIP else None
    yield Result(name, "CT", thrust_coefficient(summary), near(MEASURED_CT[tip_mach], 0.15), known)
    merit = summary["rotors"][0]["rotor_convention"]["figure_of_merit"]
    yield Result(name, "Figure of merit; under 1 by momentum theory", merit, (0, 1))


def quarter_turn(name, folder, overrides, steady_ct):
    """In time, from the whole rotor's steady flow."""
    overrides = overrides | {"solver": {"time": 0.5 * math.pi * RADIUS / SLOW_TIP}}
    case = mpi_overset.load(CASES / "rotor/case.yaml", overrides)
    summary = mpi_overset.run(case, WORK / folder, restart=WORK / "rotor_further/solution.h5", quiet=True)
    yield Result(name, "Degrees turned", summary["bodies"][0]["rz"], near(90, 1e-4))
    yield Result(name, "CT at the end, over the steady one", thrust_coefficient(summary) / steady_ct, near(1, 0.02))
    loads = summary["averages"]
    extremes = [
        loads[end]["cl"] / summary["cl"] * thrust_coefficient(summary) / steady_ct for end in ("least", "greatest")
    ]
    yield Result(name, "Its largest departure from that", max(abs(ratio - 1) for ratio in extremes), (0, 0.02))


def own_frame():
    whole = solve_example("rotor", "rotor")
    yield from in_hover(f"Tip Mach {SLOW_TIP}", whole, SLOW_TIP)
    ratio = thrust_coefficient(solve_example("rotor", "rotor_sector", SECTOR)) / thrust_coefficient(whole)
    yield Result("One blade's sector", "CT over the whole rotor's", ratio, near(1, 0.01))
    faster = {"bodies.1.spin": [0, 0, math.degrees(FAST_TIP / RADIUS)], "reference.mach": FAST_TIP}
    fast = solve_example("rotor", "rotor_fast", SECTOR | faster)
    yield from in_hover(f"Tip Mach {FAST_TIP}, a sector", fast, FAST_TIP)


def hovering_rotor():
    yield from own_frame()

    further = solve_example("rotor", "rotor_further", {"solver.orders": FURTHER_ORDERS})
    name, steady_ct = f"Tip Mach {SLOW_TIP}, to {FURTHER_ORDERS} orders", thrust_coefficient(further)
    yield Result(name, "Cycles to converge", cycles_to_converge(further))
    yield Result(name, "CT", steady_ct, near(MEASURED_CT[SLOW_TIP], 0.15))

    all_steps = {"output.average_from": 0}
    blades_alone = all_steps | {"bodies.1.blocks": ["blade"]}
    yield from quarter_turn("In time, through a fixed background", "rotor_fixed", blades_alone, steady_ct)
    yield from quarter_turn("In time, with the whole grid spinning", "rotor_spinning", all_steps, steady_ct)
