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
from . import yaml_case
from .deck import as_entry
from .labels import place_of
from .options import Entry
from .schema import Case

_KINDS = "farfield", "outflow", "inflow", "wall", "symmetry", "axis"
_QUANTITIES = "cp", "mach", "dynamic_pressure", "entropy", "total_pressure_loss"
_CONNECTIVITY = {"NFIL", "NUMBC", "MBC", "ISIDBC", "IBC", "INTER", "IPLANE", "INDEX", "IPNT"}
_PLOT = {"ITYPE", "IBPLOT", "IPPLOT", "INPLOT", "ICP", "IDIR", "NSKIP"}


def load(path: Path, overrides: Mapping[str, str], given: Mapping[str, Path] | None = None) -> Case:
    """The other files are those `given`, or else those that the job names, in its own folder."""
    job = mercury.read_job(path)
    files = {
        key: (given or {}).get(key) or _beside(path, job.files.get(key, "")) for key in ("grid", "connectivity", "plot")
    }
    grid_path, joins, plots = files.values()
    if grid_path is None or joins is None:
        key = "grid" if grid_path is None else "connectivity"
        named = f", '{job.files[key]}'," if job.files.get(key) else ""
        raise InputError(f"{path}: its {key} file{named} is not beside it; name it with 'convert --{key} FILE'")
    grid = MercuryGrid(grid_path)
    if grid.shapes != job.shapes:
        sizes = [", ".join(" x ".join(map(str, shape)) for shape in each[:8]) for each in (job.shapes, grid.shapes)]
        raise InputError(f"{path}: BLOCK INFORMATION has {sizes[0]}, and {grid_path} has {sizes[1]}")
    blocks = [grid.block(number) for number in range(len(grid.shapes))]
    stated = _stated(mercury.read_assignments(joins, _CONNECTIVITY), job.shapes)
    notes = [*_checked(stated, blocks, joins), *_left_out(job)]
    notes += [f"{path}: its plot file is not beside it; name it with 'convert --plot FILE'"] * (plots is None)
    case = {
        "grids": [{"file": str(grid_path.absolute()), "layout": "mercury"}],
        "boundaries": [
            as_entry(place_of(c.region, blocks) | _settings(job, c.kind), c.origin) for c in stated.conditions
        ],
        "output": {"lines": list(_lines(mercury.read_assignments(plots, _PLOT), job.shapes)) if plots else []},
    }
    return yaml_case.resolve(as_entry(case | _sections(job), str(path)), path, overrides, notes)


def _beside(job: Path, name: str) -> Path | None:
    alike = (
        path for path in sorted(job.parent.iterdir()) if name and name.lower() in (path.name.lower(), path.stem.lower())
    )
    return min(alike, key=lambda path: len(path.name), default=None)


def _entry(job: Job, key: str) -> Entry:
    return Entry(repr(job.values[key][0]), job.values[key][1])


def _if_given(job: Job, **keys: str) -> dict[str, Entry]:
    """A negative value asks for the default."""
    return {ours: _entry(job, theirs) for ours, theirs in keys.items() if job.values[theirs][0] >= 0}


def _sections(job: Job) -> dict[str, Any]:
    if job.values["axes"][0] not in (0, 1):
        raise _entry(job, "axes").error("the coordinate system", "must be 0 or 1")
    flow = {key: _entry(job, key) for key in ("mach", "alpha", "beta")} | _if_given(job, gamma="gamma")
    reference = {"point": [_entry(job, axis) for axis in "xyz"], "lengths": [_entry(job, f"length_{m}") for m in "xyz"]}
    solver = {"time": 1e30, **_if_given(job, iterations="iterations", cfl="cfl", stages="stages")}
    return {
        "flow": {**flow, "up": "z" if job.values["axes"][0] else "y"},
        "reference": {"area": _entry(job, "area"), **reference, **_if_given(job, mach="reference_mach")},
        "solver": solver if job.values["in_time"][0] else {},
    }


def _settings(job: Job, kind: str | None) -> dict[str, Any]:
    if kind not in ("inflow", "outflow"):
        return {"type": kind}
    name = "source" if kind == "inflow" else "sink"
    alpha, beta = (math.radians(max(job.values[f"{name}_{key}"][0], 0)) for key in ("alpha", "beta"))
    aft, right, up = math.cos(alpha) * math.cos(beta), -math.sin(beta), math.sin(alpha) * math.cos(beta)
    direction = [round(value, 12) + 0.0 for value in ((aft, right, up) if job.values["axes"][0] else (aft, up, -right))]
    more = _if_given(job, nozzle_pressure_ratio="npr") if kind == "inflow" else {}
    return {"type": kind, "name": name, "mach": _entry(job, f"{name}_mach"), "direction": direction, **more}


def _left_out(job: Job) -> Iterator[str]:
    if job.values["start"][0]:
        yield f"{job.values['start'][1]}: MERCURY's restart file is not read; the run starts from the free stream"
    if not job.values["in_time"][0]:
        yield f"{job.values['stages'][1]}: the stages, CFL and iterations are left out; the run goes to convergence"
    for key in (key for key in ("vis2", "vis4") if job.values[key][0] >= 0):
        yield f"{job.values[key][1]}: {key.upper()} is on MERCURY's own scale, and is left out; see solver.k{key[-1]}"


def _stated(given: Assignments, shapes: Sequence[Index]) -> FileMetadata:
    stated, blocks, faces = FileMetadata(), range(1, len(shapes) + 1), range(1, 7)
    for block in sorted({*given.numbers("NUMBC"), *given.numbers("MBC")}):
        if block not in blocks:
            raise InputError(f"{given.path}: it has conditions for block {block}, and the grid has {len(shapes)}")
        count = given.get("NUMBC", block)
        if ("MBC", block, count + 1) in given.values:
            raise InputError(f"{given.where('NUMBC', block)}: NUMBC({block}) is {count}, but more conditions are set")
        for n in range(1, count + 1):
            kind, face = (
                _KINDS[given.get("MBC", block, n, allowed=faces) - 1],
                given.get("ISIDBC", block, n, allowed=faces) - 1,
            )
            side = corners_on(
                shapes, block - 1, face, in_plane(face), [given.get("IBC", block, n, m) - 1 for m in range(1, 5)]
            )
            where = given.where("MBC", block, n)
            stated.conditions.append(Condition(region_between(shapes, *side, where), kind, kind, where))
    for n in given.numbers("INTER"):
        sides, leads = [], []
        for m in (1, 2):
            block, face = given.get("INTER", n, m, allowed=blocks) - 1, given.get("IPLANE", n, m, allowed=faces) - 1
            if (lead := given.get("INDEX", n, m) - 1) not in in_plane(face):
                raise InputError(
                    f"{given.where('INDEX', n, m)}: INDEX({n}, {m}) must name an index along face {face + 1}"
                )
            ends = [given.get("IPNT", n, m, end) - 1 for end in range(1, 5)]
            sides.append(corners_on(shapes, block, face, (lead, 3 - lead - face // 2), ends))
            leads.append(lead == in_plane(face)[0])
        where = given.where("INTER", n, 1)
        stated.interfaces.append((interface_between(shapes, sides, leads[0] != leads[1], where), where))
    return stated


def _checked(stated: FileMetadata, blocks: Sequence[Block], path: Path) -> Iterator[str]:
    """Refuse what the geometry belies or leaves uncovered. An intersection that is not stated gets a note."""
    for fault in false_interfaces(stated, blocks):
        raise InputError(fault)
    hands = [quality.measure(block.xyz).handedness for block in blocks]
    patches = [Patch(each.region, str(each.kind), origin=each.origin) for each in stated.conditions]
    coverage = cover(blocks, hands, *interfaces.match(blocks, hands), patches)
    for region in coverage.bare:
        raise InputError(f"{path}: {region.describe(blocks)} has no condition, and meets no other face; add one for it")
    for patch in (patch for patch in coverage.grid.patches_of("axis") if patch.origin):
        raise InputError(
            f"{patch.origin}: {patch.region.describe(blocks)} is no polar singularity: its faces have area"
        )
    regions = [region for interface, _ in stated.interfaces for region in (interface.a, interface.b)]
    for found in coverage.grid.interfaces:
        alike = (
            own.clipped(found.a.lo, found.a.hi)
            for own in regions
            if (own.block, own.face) == (found.a.block, found.a.face)
        )
        if sum(own.faces for own in alike if own) < found.a.faces:
            a, b = found.a.describe(blocks), found.b.describe(blocks)
            yield f"{path}: it does not state all of where {a} meets {b}; they are joined"


def _lines(given: Assignments, shapes: Sequence[Index]) -> Iterator[Entry]:
    for n in given.numbers("ITYPE"):
        block = given.get("IBPLOT", n, allowed=range(1, len(shapes) + 1))
        across, along = (given.get(name, n, allowed=range(1, 4)) - 1 for name in ("IPPLOT", "IDIR"))
        if across == along:
            raise InputError(f"{given.where('IDIR', n)}: IDIR({n}) must differ from IPPLOT({n})")
        planes = shapes[block - 1][across]
        cell = given.get("INPLOT", n, allowed=range(1, planes + 1)) - (given.get("ICP", n) <= 0)
        line = {"block": block, "along": AXES[along], AXES[across]: min(max(cell, 1), planes - 1), "against": "index"}
        line |= {
            "every": max(given.get("NSKIP", n), 1),
            "quantity": _QUANTITIES[given.get("ITYPE", n, allowed=range(1, 6)) - 1],
        }
        yield as_entry(line, given.where("ITYPE", n))
