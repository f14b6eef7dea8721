"""From parsed arguments to the pipeline."""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from ..commands import api
from ..core.errors import InputError
from ..core.jit import COMPILING, on_first_compile
from ..parallel.comm import world


def dispatch(arguments: argparse.Namespace) -> None:
    # The output of these commands may go to another program, so only a terminal hears of it.
    with on_first_compile(lambda: print(COMPILING, file=sys.stderr) if sys.stderr.isatty() else None):
        _choose(arguments)


def _choose(arguments: argparse.Namespace) -> None:
    if arguments.command == "run":
        case = api.load(arguments.case, dict(arguments.set))
        api.run(case, arguments.output, restart=arguments.restart, moved_grid=arguments.moved_grid)
    elif arguments.command == "connect":
        api.connect(api.load(arguments.case, dict(arguments.set)), arguments.output)
    elif arguments.command == "check":
        _check(arguments)
    elif arguments.command == "submit":
        _submit(arguments)
    elif arguments.command == "report":
        _report(Path(arguments.folder))
    elif arguments.command == "init":
        _init(arguments)
    elif arguments.command == "example":
        _example(arguments.name)
    else:
        _convert(arguments)


def _check(arguments: argparse.Namespace) -> None:
    from ..commands import check
    from ..report.terminal import Console

    case, console = api.load_case_or_grid(arguments.case, dict(arguments.set)), Console(world().rank == 0)
    if arguments.xintout:
        with world().guarded(), world().together():
            found = check.check_xintout(case, Path(arguments.xintout), arguments.tolerance)
    else:
        found = api.check(case, ranks=arguments.ranks, report=arguments.report)
    if arguments.json:
        console.say(json.dumps(found, indent=1))
    else:
        (check.show_xintout if arguments.xintout else check.show)(found, console)
    if found.get("faults"):
        raise InputError(f"{arguments.xintout}: {'; '.join(found['faults'])}")


def _write(target: str, action: Callable[[], Sequence[str] | None]) -> None:
    """Rank 0 alone writes a file, and passes on the notes that come of it."""
    with world().guarded(), world().together():
        if world().rank == 0:
            print(*(f"warning: {note}" for note in action() or ()), f"Wrote {target}", sep="\n")


def _submit(arguments: argparse.Namespace) -> None:
    """MPI is not started: a login node may not allow it, and the job would inherit its variables."""
    from ..commands import submit

    request = submit.Request(arguments.template, Path(arguments.output), arguments.ranks, arguments.time,
                             arguments.sbatch, dict(arguments.set), arguments.launcher, arguments.restart)  # fmt: skip
    case = api.read_case(Path(arguments.case), request.settings)
    text = submit.script(case, request, lambda warning: print(f"warning: {warning}", file=sys.stderr))
    print(text.rstrip() if arguments.dry_run else submit.submit(text, request.output))


def _report(folder: Path) -> None:
    from ..commands.report import report
    from ..report.terminal import Console

    for table in report(folder):
        Console(True).table(table)
    print(f"Wrote {folder / 'report.html'}")


def _example(name: str | None) -> None:
    from ..commands import examples

    if name:
        _write(f"{name}/case.yaml", lambda: examples.copy(name, Path(name, "case.yaml")))
    elif world().rank == 0:
        print(examples.listing())


def _init(arguments: argparse.Namespace) -> None:
    from ..commands.init import init

    overflow, map_file = (Path(name) if name else None for name in (arguments.overflow, arguments.map))
    _write(arguments.output, lambda: init(Path(arguments.grid), overflow, Path(arguments.output), map_file))


def _convert(arguments: argparse.Namespace) -> None:
    from ..commands import convert

    source, target = Path(arguments.case), convert.Target(arguments.output, arguments.precision, arguments.byte_order)
    if convert.is_results(source):
        _write(target.name, lambda: convert.convert_results(source, target))
    elif convert.holds_no_grid(source, target):
        _write(target.name, lambda: convert.convert_data(source, target))
    else:
        beside = {
            key: Path(name) for key in ("grid", "connectivity", "plot") if (name := getattr(arguments, key, None))
        }
        settings = dict(arguments.set)
        case = api.read_case(source, settings, beside) if beside else api.load_case_or_grid(source, settings)
        _write(target.name, lambda: convert.convert_case(case, target, arguments.walls))
