"""The public functions. Under MPI every rank calls them, and every rank gets the result or the failure."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ..case import yaml_case
from ..case.deck import as_entry
from ..case.schema import Case
from ..core.errors import InputError
from ..formats.cgns.tree import storage
from ..formats.lowlevel.compressed import plain_name
from ..formats.lowlevel.text import decode, encoding_of, first_bytes, read_text
from ..formats.mercury import is_job
from ..parallel.comm import world
from ..parallel.team import once

PathLike = str | os.PathLike[str]
DEFAULT_FOLDER = "results"


def load(path: PathLike, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case, a PEGASUS input or a MERCURY job. `overrides` has dotted keys, as in {"flow.mach": 0.8}."""
    texts = {key: _as_yaml(value) for key, value in (overrides or {}).items()}
    with world().guarded():
        return once(world(), lambda: read_case(Path(path), texts))


def read_case(path: Path, texts: Mapping[str, str], beside: Mapping[str, Path] | None = None) -> Case:
    """`beside` names the other files of a MERCURY job."""
    try:
        return _read_case(path, texts, beside)
    except InputError:
        if beside or not _is_grid(path):
            raise
    what = "a table of numbers" if encoding_of(first_bytes(path, 512)) and not storage(path) else "a binary file"
    raise InputError(
        f"{path}: this is not a case, but {what}. If it is a grid, `mpi-overset init` writes a case for it"
    )


def _read_case(path: Path, texts: Mapping[str, str], beside: Mapping[str, Path] | None) -> Case:
    if is_job(read_text(path)):
        from ..case import mercury

        return mercury.load(path, texts, beside)
    if beside:
        raise InputError(f"{path}: --{next(iter(beside))} belongs to a MERCURY job, and this has no BLOCK INFORMATION")
    if re.search(r"^[ \t]*[$&](MESH|GLOBAL|GRDNAM|BCINP)\b", read_text(path), re.MULTILINE | re.IGNORECASE):
        from ..case import pegasus

        return pegasus.load(path, texts)
    return yaml_case.load(path, texts)


def _as_yaml(value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    text = yaml.safe_dump(value.tolist() if hasattr(value, "tolist") else value, default_flow_style=True)
    return text.removesuffix("...\n").strip()


def load_case_or_grid(source: Case | PathLike, overrides: Mapping[str, Any] | None = None) -> Case:
    """A bare grid file stands for a case that holds nothing else."""
    if isinstance(source, Case):
        return source
    path = Path(source)
    with world().together():
        is_grid = _is_grid(path)
    if not is_grid:
        return load(path, overrides)
    texts = {key: _as_yaml(value) for key, value in (overrides or {}).items()}
    return yaml_case.resolve(as_entry({"grids": [{"file": path.name}]}, str(path)), path, texts)


def _is_grid(path: Path) -> bool:
    """Whether a file begins as a grid does, and not as a case or a deck."""
    head = first_bytes(path, 2**16)
    if plain_name(path).suffix.lower() in (".yaml", ".yml"):
        return False
    if storage(path) or not encoding_of(head):
        return True
    text = decode(head)
    lines = [line for line in map(str.strip, re.sub(r"[#!].*", "", text).split("\n")) if line]
    is_deck = any(re.match(r"[$&] ?[A-Za-z]", line) for line in lines) or is_job(text) or "JOB CONTROL" in text.upper()
    is_case = re.search(r"""^[\s{]*["']?grids["']?[ \t]*:""", "\n".join(lines), re.MULTILINE | re.IGNORECASE)
    has_numbers = any(re.match(r"""["'\[]*[-+]?\.?\d[^:]*$""", line) for line in lines)
    return has_numbers and not is_deck and not is_case


def check(case: Case | PathLike, *, ranks: int | None = None, report: PathLike | None = None) -> dict[str, Any]:
    """Examine a case or a grid file, and return what `check --json` prints.

    With `ranks` it predicts a run on so many; with `report` it writes that HTML file.
    """
    from .check import check

    with world().guarded():
        loaded = load_case_or_grid(case)
        return once(world(), lambda: check(loaded, ranks, Path(report) if report else None))


def connect(case: Case | PathLike, output: PathLike = DEFAULT_FOLDER, *, quiet: bool = False) -> dict[str, Any]:
    """Connect the grids on their nodes, write XINTOUT and the reports to `output`, and return the summary."""
    from ..output.job import Job
    from .connect import connect

    with world().guarded():
        return connect(Job(world(), case if isinstance(case, Case) else load(case), Path(output), quiet))


def run(
    case: Case | PathLike, output: PathLike = DEFAULT_FOLDER, *, restart: PathLike | bool = False,
    moved_grid: bool = False, quiet: bool = False,
) -> dict[str, Any]:  # fmt: skip
    """Connect the grids, solve the flow, write the results to `output`, and return the summary.

    `restart` is a checkpoint to go on from, or True for the one in `output`. With `moved_grid` it may be of another
    grid of the same size.
    """
    from ..driver.restart import NAME, Restart
    from ..output.job import Job
    from .run import run

    if moved_grid and not restart:
        raise InputError("--moved-grid needs --restart beside it")
    resuming = Restart(Path(output, NAME) if restart is True else Path(restart), moved_grid) if restart else None
    with world().guarded():
        return run(Job(world(), case if isinstance(case, Case) else load(case), Path(output), quiet), resuming)
