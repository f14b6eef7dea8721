"""The public functions. Under MPI every rank calls them, and every rank gets the result or the failure."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ..case.schema import Case
from ..core.errors import InputError
from ..parallel.comm import world
from ..parallel.team import once
from .case_files import case_of_grid, is_grid, read_case
from .strict import require_convergence

PathLike = str | os.PathLike[str]
DEFAULT_FOLDER = "results"


def load(path: PathLike, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case, a PEGASUS input or a MERCURY job. `overrides` has dotted keys, as in {"flow.mach": 0.8}."""
    settings = _as_settings(overrides)
    with world().guarded():
        return once(world(), lambda: read_case(Path(path), settings))


def load_case_or_grid(source: Case | PathLike, overrides: Mapping[str, Any] | None = None) -> Case:
    if isinstance(source, Case):
        return source
    path = Path(source)
    with world().together():
        is_bare_grid = is_grid(path)
    return case_of_grid(path, _as_settings(overrides)) if is_bare_grid else load(path, overrides)


def _as_settings(overrides: Mapping[str, Any] | None) -> dict[str, str]:
    """Each value as the YAML that `--set` would be given."""
    return {key: _as_yaml(value) for key, value in (overrides or {}).items()}


def _as_yaml(value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    text = yaml.safe_dump(value.tolist() if hasattr(value, "tolist") else value, default_flow_style=True)
    return text.removesuffix("...\n").strip()


def _loaded(case: Case | PathLike) -> Case:
    return case if isinstance(case, Case) else load(case)


def check(
    case: Case | PathLike, *, ranks: int | None = None, report: PathLike | None = None, fly: bool | None = None
) -> dict[str, Any]:
    """Examine a case or a grid file, and return what `check --json` prints.

    With `ranks` it predicts a run on so many; with `report` it writes that HTML file. `fly` is `--fly` or
    `--no-fly`. A flight that meets orphans or contact raises nothing: the message is its `failure`.
    """
    from .check import check

    with world().guarded():
        loaded = load_case_or_grid(case)
        return once(world(), lambda: check(loaded, ranks, Path(report) if report else None, fly))


def connect(case: Case | PathLike, output: PathLike = DEFAULT_FOLDER, *, quiet: bool = False) -> dict[str, Any]:
    """Connect the grids on their nodes, write XINTOUT and the reports to `output`, and return the summary."""
    from .connect import connect

    with world().guarded():
        return connect(_loaded(case), Path(output), world(), quiet)


def run(
    case: Case | PathLike,
    output: PathLike = DEFAULT_FOLDER,
    *,
    restart: PathLike | bool = False,
    moved_grid: bool = False,
    quiet: bool = False,
    strict: bool = False,
) -> dict[str, Any]:
    """Connect the grids, solve the flow, write the results to `output`, and return the summary.

    `restart` is a checkpoint to go on from, or True for the one in `output`. With `moved_grid` it may be of another
    grid of the same size. With `strict`, a run that ends unconverged writes its results and raises NotConvergedError.
    """
    from ..driver.restart import Restart
    from ..output.previous import CHECKPOINT
    from .run import run

    if moved_grid and not restart:
        raise InputError("--moved-grid needs --restart beside it")
    request = None
    if restart:
        request = Restart(Path(output, CHECKPOINT) if restart is True else Path(restart), moved_grid)
    with world().guarded():
        summary = run(_loaded(case), Path(output), world(), request, quiet)
    if strict:
        require_convergence(summary)
    return summary
