"""Make a grid of every airfoil file in a folder, and print the tally.

    python launch/validation/survey_airfoils.py FOLDER [--trailing-edge blunt] [--wing] [--resolution 0.5]

A file counts as a grid if no cell is folded. For each such file the script measures how far the file's points lie from
the grid's wall, leaving out the move that closing an open trailing edge calls for. It exits 1 on any traceback.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from mpi_overset import InputError
from mpi_overset.case.grid_schema import AirfoilGrid, WingGrid, WingSection
from mpi_overset.case.schema import Case
from mpi_overset.formats.airfoils import read_airfoil
from mpi_overset.setup.sources import read_blocks

SUFFIXES = (".dat", ".txt", ".csv", ".cor")
PLANFORM = (WingSection(span=0, chord=1, sweep=10), WingSection(span=2, chord=0.6))


def distance_to_wall(points, wall, is_closed):
    """The greatest distance from the points to the wall's faces, in chords. Both are given as x + iy."""
    start, step = wall[:-1], np.diff(wall)
    along = ((points[:, None] - start) / step).real.clip(0, 1)
    distance = np.abs(start + along * step - points[:, None]).min(axis=1).max()
    half_gap = abs(points[0] - points[-1]) / 2 if is_closed else 0
    return max(distance - half_gap, 0) / np.ptp(points.real)


def print_distances(distances):
    median, most = np.percentile(list(distances.values()), [50, 99])
    furthest = sorted(distances, key=distances.get, reverse=True)[:5]
    worst = ", ".join(f"{distances[name]:.1e} ({name})" for name in furthest)
    print(f"From the points to the wall, in chords: median {median:.1e}, 99 % within {most:.1e}, worst {worst}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trailing-edge", choices=["close", "extend", "blunt"], default="close")
    parser.add_argument("--wing", action="store_true", help="use each file as the section of a tapered wing")
    parser.add_argument("--resolution", type=float, default=1.0)
    options = parser.parse_args()
    files = sorted(path for path in options.folder.glob("*") if path.suffix.lower() in SUFFIXES)
    if not files:
        parser.error(f"{options.folder} holds no file that ends in {', '.join(SUFFIXES)}")

    tally = Counter()
    distances = {}
    for path in files:
        if options.wing:
            grid = WingGrid(file=str(path), sections=PLANFORM, origin=path.name)
        else:
            grid = AirfoilGrid(file=str(path), trailing_edge=options.trailing_edge, origin=path.name)
        try:
            made = read_blocks(Case(grids=(grid,), resolution=options.resolution))
        except InputError as error:
            tally["refused"] += 1
            print(f"refused: {error}", flush=True)
            continue
        except Exception as error:
            tally["tracebacks"] += 1
            print(f"traceback: {path.name}: {error!r}", flush=True)
            continue
        tally["grids"] += 1
        for note in made.notes:
            tally["warnings"] += 1
            print(f"warning: {note}", flush=True)
        if not options.wing:
            wall = made.blocks[0].xyz[:, 0, 0, :2] @ [1, 1j]
            distances[path.name] = distance_to_wall(read_airfoil(path).points, wall, options.trailing_edge == "close")

    print(
        f"{len(files)} files: {tally['grids']} grids ({100 * tally['grids'] / len(files):.2f} %), {tally['warnings']} "
        f"of them with a warning; {tally['refused']} refused; {tally['tracebacks']} tracebacks"
    )
    if distances:
        print_distances(distances)
    return 1 if tally["tracebacks"] else 0


if __name__ == "__main__":
    sys.exit(main())
