"""Compute the figures of docs/validation.md on default settings, and hold each to its limits.

    python launch/validation/validate.py [--only NAME ...] [--docs]

It exits 1 if a figure misses its limits, unless it is a known miss and no worse.
Runs and plots go to results/validation.
"""

import argparse
import re
import shutil
import sys
import time

from launch.tools.workloads import ROOT
from launch.validation import (
    study_flows,
    study_generators,
    study_laminar,
    study_loads,
    study_motion,
    study_overlap,
    study_potential,
    study_rotor,
    study_scheme,
    study_turbulent,
)
from launch.validation.studies import WORK

PAGE = ROOT / "docs/validation.md"

# A study is a function that yields `Result`s. Its name marks its table in the page.
STUDIES = [
    study_flows.naca0012,
    study_flows.exact_solutions,
    study_overlap.overlap,
    study_scheme.accuracy,
    study_scheme.envelope,
    study_scheme.viscous_spacing,
    study_flows.public_grids,
    study_generators.wing_nacelle,
    study_generators.placements,
    study_generators.onera_m6,
    study_generators.williams,
    study_loads.thrust_and_drag,
    study_loads.drag_split,
    study_laminar.manufactured,
    study_laminar.laminar_exact,
    study_laminar.laminar_bodies,
    study_turbulent.turbulent_plate,
    study_turbulent.turbulence_options,
    study_turbulent.turbulent_naca0012,
    study_turbulent.turbulent_naca4412,
    study_turbulent.turbulent_m6,
    study_turbulent.turbulent_overset,
    study_turbulent.turbulent_wing_nacelle,
    study_turbulent.turbulent_envelope,
    study_motion.moving_grids,
    study_motion.free_bodies,
    study_motion.unsteady_viscous,
    study_rotor.hovering_rotor,
    study_potential.potential_exact,
    study_potential.potential_wing,
    study_potential.potential_euler,
    study_potential.potential_speed,
]


def table_row(result):
    limits = ""
    if result.limits:
        limits = "{:.5g} to {:.5g}".format(*result.limits)
    if not result.holds:
        limits += ", **missed**"
    return f"| {result.case} | {result.measure} | {result.value:.5g} | {limits} |"


def run_study(study):
    """Print each result as it comes, and return them all."""
    start = time.monotonic()
    results = []
    for result in study():
        print(table_row(result), flush=True)
        results.append(result)
    print(f"{study.__name__} took {time.monotonic() - start:.0f} s\n", flush=True)
    return results


def write_table(name, results):
    lines = ["| Case | Measure | Ours | Limits |", "|---|---|---|---|", *map(table_row, results)]
    between_marks = rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)"
    PAGE.write_text(re.sub(between_marks, "\n".join(lines) + "\n", PAGE.read_text(), count=1))


def main():
    studies = {study.__name__: study for study in STUDIES}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=studies, default=list(studies), help="run these studies alone")
    parser.add_argument("--docs", action="store_true", help="also rewrite the page's tables and plots")
    arguments = parser.parse_args()

    WORK.mkdir(parents=True, exist_ok=True)
    for old_plot in WORK.glob("*.png"):
        old_plot.unlink()
    held = []
    for name in arguments.only:
        results = run_study(studies[name])
        held += [result for result in results if result.limits]
        if arguments.docs:
            write_table(name, results)
    if arguments.docs:
        for plot in WORK.glob("*.png"):
            shutil.copy(plot, PAGE.parent / "plots")

    missed = [result for result in held if not result.holds]
    print(f"{len(held) - len(missed)} of {len(held)} figures are within their limits.")
    for result in missed:
        print(table_row(result))
    new = [result for result in missed if not result.is_known_miss]
    if missed:
        print(f"{len(missed) - len(new)} of those are known to miss, and are no worse.")
    return 1 if new else 0


if __name__ == "__main__":
    sys.exit(main())
