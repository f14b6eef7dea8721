"""Reproduce docs/validation.md on default settings: python launch/validation/validate.py [--only NAME ...] [--docs]

Runs go to results/validation. Exits 1 if any figure is outside its limits. --docs rewrites the page's table and plots.
"""

import argparse
import re
import shutil
import sys

from launch.validation import study_flows, study_generators, study_potential  # noqa: F401
from launch.validation.studies import ROOT, STUDIES, WORK


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--docs", action="store_true")
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    page, misses = ROOT / "docs/validation.md", 0
    for name in arguments.only:
        lines = ["| Case | Measure | Ours | Limits |", "|---|---|---|---|"]
        for case, measure, value, least, most in STUDIES[name]():
            met = least is None or least <= value <= most
            limits = "" if least is None else f"{least:.5g} to {most:.5g}" + (", **missed**" * (not met))
            lines.append(f"| {case} | {measure} | {value:.5g} | {limits} |")
            misses += not met
            print(lines[-1], flush=True)
        if arguments.docs:
            table = rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)"
            page.write_text(re.sub(table, "\n".join([*lines, ""]), page.read_text(), count=1))
    for picture in WORK.glob("*.png") if arguments.docs else ():
        shutil.copy(picture, page.parent / "plots")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
