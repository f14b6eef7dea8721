"""A MERCURY job, with its grid, connectivity and plot files, as a case."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..formats import mercury
from ..formats.mercury import Assignments, Job, MercuryGrid
from ..formats.metadata import Condition, FileMetadata, corners_on, false_interfaces, interface_between, region_between
from ..mesh import interfaces, quality
from ..mesh.block import AXES, Block, Index, in_plane
from ..mesh.coverage import cover
from ..mesh.grid import Patch
from ..mesh.interfaces import Interface
from . import yaml_case
from .deck import as_entry
from .labels import place_of
from .options import Entry
from .schema import Case

# By MBC and by ITYPE, from 1.
_KINDS = "farfield", "outflow", "inflow", "wall", "symmetry", "axis"
_QUANTITIES = "cp", "mach", "dynamic_pressure", "entropy", "total_pressure_loss"
# The arrays that the connectivity file and the plot file may set.
_CONNECTIVITY = {"NFIL", "NUMBC", "MBC", "ISIDBC", "IBC", "INTER", "IPLANE", "INDEX", "IPNT"}
_PLOT = {"ITYPE", "IBPLOT", "IPPLOT", "INPLOT", "ICP", "IDIR", "NSKIP"}


def load(path: Path, overrides: Mapping[str, str], given: Mapping[str, Path] | None = None) -> Case:
    """The other files are those `given`, or else those that the job names, in its own folder."""
    job = mercury.read_job(path)

    def find(key: str) -> Path | None:
        return (given or {}).get(key) or _beside(path, job.files.get(key, ""))

    def require(key: str) -> Path:
        file = find(key)
        if file is None:
            named = f", '{job.files[key]}'," if job.files.get(key) else ""
            raise InputError(f"{path}: its {key} file{named} is not beside it; name it with 'convert --{key} FILE'")
        return file

    grid_path = require("grid")
    connectivity_path = require("connectivity")
    plot_path = find("plot")
    grid = MercuryGrid(grid_path)
    if grid.shapes != job.shapes:
        raise InputError(
            f"{path}: BLOCK INFORMATION has {_show_shapes(job.shapes)}, and {grid_path} has {_show_shapes(grid.shapes)}"
        )
    blocks = [grid.block(number) for number in range(len(grid.shapes))]
    assignments = mercury.read_assignments(connectivity_path, _CONNECTIVITY)
    metadata = FileMetadata(list(_conditions(assignments, job.shapes)), list(_interfaces(assignments, job.shapes)))
    notes = [*_check_against_grid(metadata, blocks, connectivity_path), *_left_out(job)]
    if plot_path:
        lines = list(_lines(mercury.read_assignments(plot_path, _PLOT), job.shapes))
    else:
        lines = []
        notes.append(f"{path}: its plot file is not beside it; name it with 'convert --plot FILE'")
    case = {
        "grids": [{"file": str(grid_path.absolute()), "layout": "mercury"}],
        "boundaries": [
            as_entry(place_of(condition.region, blocks) | _settings(job, condition.kind), condition.origin)
            for condition in metadata.conditions
        ],
        "output": {"lines": lines},
    }
    return yaml_case.resolve(as_entry(case | _sections(job), str(path)), path, overrides, notes)


def _show_shapes(shapes: Sequence[Index]) -> str:
    return ", ".join(" x ".join(map(str, shape)) for shape in shapes[:8])


def _beside(job: Path, name: str) -> Path | None:
    """The file of this name in the job's folder, in any letter case and perhaps with an extension."""
    if not name:
        return None
    alike = [path for path in sorted(job.parent.iterdir()) if name.lower() in (path.name.lower(), path.stem.lower())]
    return min(alike, key=lambda path: len(path.name), default=None)


def _entry(job: Job, key: str) -> Entry:
    return Entry(repr(job.values[key]), job.where[key])


def _if_given(job: Job, **keys: str) -> dict[str, Entry]:
    """A negative value asks for the default."""
    return {ours: _entry(job, theirs) for ours, theirs in keys.items() if job.values[theirs] >= 0}


def _sections(job: Job) -> dict[str, Any]:
    if job.values["axes"] not in (0, 1):
        raise _entry(job, "axes").error("the coordinate system", "must be 0 or 1")
    flow = {
        **{key: _entry(job, key) for key in ("mach", "alpha", "beta")},
        **_if_given(job, gamma="gamma"),
        "up": "z" if job.values["axes"] else "y",
    }
    reference = {
        "area": _entry(job, "area"),
        "point": [_entry(job, axis) for axis in "xyz"],
        "lengths": [_entry(job, f"length_{axis}") for axis in "xyz"],
        **_if_given(job, mach="reference_mach"),
    }
    solver = {}
    if job.values["in_time"]:  # the job ends after its iterations, and not at any time
        solver = {"time": 1e30, **_if_given(job, iterations="iterations", cfl="cfl", stages="stages")}
    return {"flow": flow, "reference": reference, "solver": solver}


def _settings(job: Job, kind: str | None) -> dict[str, Any]:
    """The keys of a boundary beyond its place. MERCURY calls an inflow a source, and an outflow a sink."""
    name = {"inflow": "source", "outflow": "sink"}.get(kind or "")
    if name is None:
        return {"type": kind}
    alpha, beta = (math.radians(max(job.values[f"{name}_{key}"], 0)) for key in ("alpha", "beta"))
    aft = math.cos(alpha) * math.cos(beta)
    right = -math.sin(beta)
    up = math.sin(alpha) * math.cos(beta)
    direction = (aft, right, up) if job.values["axes"] else (aft, up, -right)
    settings = {
        "type": kind,
        "name": name,
        "mach": _entry(job, f"{name}_mach"),
        "direction": [round(value, 12) + 0.0 for value in direction],  # adding 0 turns -0 into 0
    }
    if name == "source":
        settings |= _if_given(job, nozzle_pressure_ratio="npr")
    return settings


def _left_out(job: Job) -> Iterator[str]:
    if job.values["start"]:
        yield f"{job.where['start']}: MERCURY's restart file is not read; the run starts from the free stream"
    if not job.values["in_time"]:
        yield f"{job.where['stages']}: the stages, CFL and iterations are left out; the run goes to convergence"
    for key in ("vis2", "vis4"):
        if job.values[key] >= 0:
            yield f"{job.where[key]}: {key.upper()} is on MERCURY's own scale, and is left out; see solver.k{key[-1]}"


def _conditions(given: Assignments, shapes: Sequence[Index]) -> Iterator[Condition]:
    for block in sorted({*given.numbers("NUMBC"), *given.numbers("MBC")}):
        if not 1 <= block <= len(shapes):
            raise InputError(f"{given.path}: it has conditions for block {block}, and the grid has {len(shapes)}")
        count = given.get("NUMBC", block)
        if ("MBC", block, count + 1) in given.values:
            raise InputError(f"{given.where('NUMBC', block)}: NUMBC({block}) is {count}, but more conditions are set")
        for n in range(1, count + 1):
            kind = _KINDS[given.get("MBC", block, n, allowed=range(1, len(_KINDS) + 1)) - 1]
            face = given.get("ISIDBC", block, n, allowed=range(1, 7)) - 1
            ends = [given.get("IBC", block, n, end) - 1 for end in range(1, 5)]
            side = corners_on(shapes, block - 1, face, in_plane(face), ends)
            where = given.where("MBC", block, n)
            yield Condition(region_between(shapes, *side, where), kind, kind, where)


def _interfaces(given: Assignments, shapes: Sequence[Index]) -> Iterator[tuple[Interface, str]]:
    """MERCURY's intersections. On each side, INDEX names the index whose range comes first in IPNT."""
    for n in given.numbers("INTER"):
        sides = []
        in_order = []
        for m in (1, 2):
            block = given.get("INTER", n, m, allowed=range(1, len(shapes) + 1)) - 1
            face = given.get("IPLANE", n, m, allowed=range(1, 7)) - 1
            leading = given.get("INDEX", n, m) - 1
            axes = in_plane(face)
            if leading not in axes:
                raise InputError(
                    f"{given.where('INDEX', n, m)}: INDEX({n}, {m}) must name an index along face {face + 1}"
                )
            ends = [given.get("IPNT", n, m, end) - 1 for end in range(1, 5)]
            in_order.append(leading == axes[0])
            sides.append(corners_on(shapes, block, face, axes if leading == axes[0] else axes[::-1], ends))
        where = given.where("INTER", n, 1)
        yield interface_between(shapes, sides, crossed=in_order[0] != in_order[1], origin=where), where


def _check_against_grid(metadata: FileMetadata, blocks: Sequence[Block], path: Path) -> Iterator[str]:
    """Refuse what the nodes contradict, and faces with no condition. An intersection that is left out gets a note."""
    fault = next(false_interfaces(metadata, blocks), None)
    if fault:
        raise InputError(fault)
    hands = [quality.measure(block.xyz).handedness for block in blocks]
    patches = [Patch(each.region, str(each.kind), origin=each.origin) for each in metadata.conditions]
    coverage = cover(blocks, hands, *interfaces.match(blocks, hands), patches)
    if coverage.bare:
        place = coverage.bare[0].describe(blocks)
        raise InputError(f"{path}: {place} has no condition, and meets no other face; add one for it")
    for patch in coverage.grid.patches_of("axis"):
        if patch.origin:  # a true axis is found from the nodes, and has no origin in the file
            place = patch.region.describe(blocks)
            raise InputError(f"{patch.origin}: {place} is no polar singularity: its faces have area")
    listed = [region for interface, _ in metadata.interfaces for region in (interface.a, interface.b)]
    for found in coverage.grid.interfaces:
        on_face = [region for region in listed if (region.block, region.face) == (found.a.block, found.a.face)]
        overlaps = [region.clipped(found.a.lo, found.a.hi) for region in on_face]
        if sum(overlap.faces for overlap in overlaps if overlap) < found.a.faces:
            a, b = found.a.describe(blocks), found.b.describe(blocks)
            yield f"{path}: it does not state all of where {a} meets {b}; they are joined"


def _lines(given: Assignments, shapes: Sequence[Index]) -> Iterator[Entry]:
    """The plots, as entries of `output.lines`."""
    for n in given.numbers("ITYPE"):
        block = given.get("IBPLOT", n, allowed=range(1, len(shapes) + 1))
        across, along = (given.get(name, n, allowed=range(1, 4)) - 1 for name in ("IPPLOT", "IDIR"))
        if across == along:
            raise InputError(f"{given.where('IDIR', n)}: IDIR({n}) must differ from IPPLOT({n})")
        planes = shapes[block - 1][across]
        cell = given.get("INPLOT", n, allowed=range(1, planes + 1))
        if given.get("ICP", n) <= 0:  # the cells before that plane, and not those after it
            cell -= 1
        line = {
            "block": block,
            "along": AXES[along],
            AXES[across]: min(max(cell, 1), planes - 1),
            "against": "index",
            "every": max(given.get("NSKIP", n), 1),
            "quantity": _QUANTITIES[given.get("ITYPE", n, allowed=range(1, 6)) - 1],
        }
        yield as_entry(line, given.where("ITYPE", n))
