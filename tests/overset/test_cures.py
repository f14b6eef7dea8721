"""Every cure that an orphan message offers, on a case with that cause: it has orphans before, and none after."""

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.overset.orphans import CAUSES, CURES

from bodies import heights
from support import SIDES, box, label, ring, square, table


def two_boxes(lap, cells=20, **overset):
    """Side by side, lapping by so much."""
    left, right = box((-1, 0, 0), (0, 1, 0), (cells + 1, 21, 1)), box((-lap, 0, 0), (1, 1, 0), (cells + 3, 21, 1))
    boundaries = [label(["left", "right"], ["jmin", "jmax"], "farfield"), label("left", "imin", "farfield")]
    boundaries += [label("right", "imax", "farfield"), label("left", "imax", "overset")]
    return {"left": left, "right": right}, [*boundaries, label("right", "imin", "overset")], overset


def patch_in_box(reach, labelled=False, **overset):
    """A patch whose right side is at x = 1.3, in a box that reaches to x = `reach`."""
    blocks = {
        "patch": box((0, -0.5, 0), (1.3, 0.5, 0), (27, 21, 1)),
        "far": box((-2, -2, 0), (reach, 2, 0), (41, 41, 1)),
    }
    boundaries = [label("far", SIDES, "farfield")]
    if labelled:
        boundaries += [label("patch", "imax", "farfield"), label("patch", ["jmin", "jmax"], "farfield", i=[19, 27])]
    return blocks, boundaries, overset


def cylinder(outer, points):
    """The box's cells may be so large that those which hold the body grid's outer boundary reach into the body."""
    blocks = {"body": ring(0.5, outer, 241, round((outer - 0.5) / 0.01) + 1), "far": square(2, points)}
    return blocks, [label("body", "jmin", "wall"), label("far", SIDES, "farfield")], {"fringe": 1}


def two_arcs(scale, **overset):
    """Two patches on a cylinder, of which one may be too large."""
    blocks = {}
    for name, angles, count, size in (("a", (-40, 220), 41, 1), ("b", (140, 400), 48, scale)):
        unit = ring(1, 2, count, 2, angles=angles)[:, :1]
        blocks[name] = unit * (0.5 * size + heights(0.7, 25, 1e-5))[:, None, None]
    boundaries = [label(["a", "b"], "jmin", "wall"), label("far", SIDES, "farfield")]
    return blocks | {"far": square(2, 61)}, boundaries, overset


def two_rings(kind=None):
    """The outer abuts the inner so near the body that the box, which covers both, is cut there."""
    blocks = {"inner": ring(0.5, 0.56, 61, 7), "outer": ring(0.56, 1.5, 74, 21), "far": square(2, 41)}
    boundaries = [label("inner", "jmin", "wall"), label("far", SIDES, "farfield")]
    boundaries += [label("inner", "jmax", kind or "overset"), label("outer", "jmin", kind or "overset")]
    return blocks, boundaries, {}


SHORT_RANGE = {"meshes": [{"block": "far", "donor_i": [1, 28]}]}
CASES = {
    ("no grid covers it", "extend a grid over this place"): (patch_in_box(1.0), patch_in_box(2.0)),
    ("no grid covers it", "extend a donor range that leaves it out"): (
        patch_in_box(2.0, **SHORT_RANGE),
        patch_in_box(2.0, meshes=[{"block": "far", "donor_i": [1, 38]}]),
    ),
    ("no grid covers it", "label the face if the domain ends here"): (patch_in_box(1.0), patch_in_box(1.0, True)),
    ("no grid covers it", "close the gap if the face was meant to meet another"): (two_boxes(-0.1), two_boxes(0)),
    ("donor touches a hole", "extend the near-body grid"): (cylinder(0.55, 31), cylinder(1.3, 31)),
    ("donor touches a hole", "refine the grid that it cuts"): (cylinder(0.55, 31), cylinder(0.55, 241)),
    ("low quality", "lower overset.quality_cutoff"): (
        two_boxes(0.08, quality_cutoff=1, fringe=1, cells=10),
        two_boxes(0.08, fringe=1, cells=10),
    ),
    ("low quality", "widen the overlap"): (
        two_boxes(0.08, quality_cutoff=1, fringe=1, cells=10),
        two_boxes(0.35, quality_cutoff=1, fringe=1, cells=10),
    ),
    ("too little overlap", "widen the overlap by a few cells"): (two_boxes(0.09), two_boxes(0.25)),
    ("too little overlap", "refine it"): (two_boxes(0.09), two_boxes(0.09, 60)),
    ("too little overlap", "set overset.fringe to 1"): (two_boxes(0.09), two_boxes(0.09, fringe=1)),
    ("wall mismatch", "correct them"): (two_arcs(1.04), two_arcs(1)),
    ("wall mismatch", "raise overset.wall_distance"): (two_arcs(1.04), two_arcs(1.04, wall_distance=0.03)),
    ("abuts with different nodes", "give both 'type: patched'"): (two_rings(), two_rings("patched")),
}


def orphans(folder, command, blocks, boundaries, overset):
    """The causes of a case's orphans, and the message."""
    for_flow = {"flow": {"mach": 0.3}, "solver": {"iterations": 0}}
    case = write_case(folder, blocks, boundaries=boundaries, overset=overset, **for_flow)
    try:
        command(case, folder, quiet=True)
    except mpi_overset.OrphanError as error:
        return set(np.atleast_1d(table(folder / "orphans.csv")["cause"])), str(error)
    return set(), ""


def test_no_cure_is_left_untried():
    assert set(CASES) == {(cause, cure) for cause, (_, cures) in zip(CAUSES, CURES, strict=True) for cure in cures}


@pytest.mark.parametrize("command", [mpi_overset.connect, mpi_overset.run])
@pytest.mark.parametrize(("cause", "cure"), CASES)
def test_the_cure_cures(tmp_path, command, cause, cure):
    before, after = CASES[cause, cure]
    causes, message = orphans(tmp_path / "before", command, *before)
    assert cause in causes and f": {cause}. Cure: " in message and cure in message
    assert orphans(tmp_path / "after", command, *after) == (set(), "")


def test_a_single_fringe_is_not_offered_to_a_case_that_has_one(tmp_path):
    _, message = orphans(tmp_path, mpi_overset.run, *two_boxes(0.01, fringe=1))
    assert "Cure" in message and "overset.fringe" not in message
