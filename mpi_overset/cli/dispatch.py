"""From parsed arguments to the commands. Each is imported only when it is asked for, so that all start quickly."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from ..commands import api
from ..commands.case_files import read_case
from ..core.errors import InputError, OrphanError
from ..core.jit import COMPILING, on_first_compile
from ..parallel.comm import world


def dispatch(arguments: Namespace) -> None:
    handlers = {
        "run": _run,
        "connect": _connect,
        "check": _check,
        "submit": _submit,
        "report": _report,
        "init": _init,
        "example": _example,
        "grid": _convert,
        "convert": _convert,
    }
    with on_first_compile(_tell_a_terminal_of_compiling):
        handlers[arguments.command](arguments)


def _tell_a_terminal_of_compiling() -> None:
    """A command's output may go to another program, so only a terminal hears of it."""
    if sys.stderr.isatty():
        print(COMPILING, file=sys.stderr)


def _run(arguments: Namespace) -> None:
    case = api.load(arguments.case, dict(arguments.set))
    api.run(case, arguments.output, restart=arguments.restart, moved_grid=arguments.moved_grid, strict=arguments.strict)


def _connect(arguments: Namespace) -> None:
    api.connect(api.load(arguments.case, dict(arguments.set)), arguments.output)


def _check(arguments: Namespace) -> None:
    from ..commands import check, check_tables
    from ..report.terminal import Console

    case = api.load_case_or_grid(arguments.case, dict(arguments.set))
    if arguments.xintout:
        with world().guarded(), world().together():
            found = check.check_xintout(case, Path(arguments.xintout), arguments.tolerance)
    else:
        found = api.check(case, ranks=arguments.ranks, report=arguments.report, fly=arguments.fly)

    console = Console(speaks=world().rank == 0)
    if arguments.json:
        console.say(json.dumps(found, indent=1))
    elif arguments.xintout:
        check_tables.show_xintout(found, console)
    else:
        check_tables.show(found, console)
    if found.get("faults"):
        raise InputError(f"{arguments.xintout}: {'; '.join(found['faults'])}")
    if failure := found.get("flight", {}).get("failure"):
        raise OrphanError(failure)


def _submit(arguments: Namespace) -> None:
    """MPI is not started: a login node may not allow it, and the job would inherit its variables."""
    from ..commands import submit

    request = submit.Request(
        template=arguments.template,
        output=Path(arguments.output),
        ranks=arguments.ranks,
        time=arguments.time,
        options=arguments.sbatch,
        settings=dict(arguments.set),
        launcher=arguments.launcher,
        restart=arguments.restart,
        strict=arguments.strict,
    )
    text, warnings = submit.script(read_case(Path(arguments.case), request.settings), request)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(text.rstrip() if arguments.dry_run else submit.submit(text, request.output))


def _report(arguments: Namespace) -> None:
    from ..commands.report import report
    from ..report.terminal import Console

    folder = Path(arguments.folder)
    for table in report(folder):
        Console(speaks=True).table(table)
    print(f"Wrote {folder / 'report.html'}")


def _example(arguments: Namespace) -> None:
    from ..commands import examples

    if name := arguments.name:
        _write_once(f"{name}/case.yaml", lambda: examples.copy(name, Path(name, "case.yaml")))
    elif world().rank == 0:
        print(examples.listing())


def _init(arguments: Namespace) -> None:
    from ..commands.init import init

    overflow = Path(arguments.overflow) if arguments.overflow else None
    map_file = Path(arguments.map) if arguments.map else None
    _write_once(arguments.output, lambda: init(Path(arguments.grid), overflow, Path(arguments.output), map_file))


def _convert(arguments: Namespace) -> None:
    from ..commands import convert

    source = Path(arguments.case)
    target = convert.Target(arguments.output, arguments.precision, arguments.byte_order)
    if convert.is_results(source):
        _write_once(target.name, lambda: convert.convert_results(source, target))
        return
    if convert.holds_no_grid(source, target):
        _write_once(target.name, lambda: convert.convert_data(source, target))
        return

    settings, options = dict(arguments.set), vars(arguments)
    mercury_files = {key: Path(options[key]) for key in ("grid", "connectivity", "plot") if options.get(key)}
    case = read_case(source, settings, mercury_files) if mercury_files else api.load_case_or_grid(source, settings)
    _write_once(target.name, lambda: convert.convert_case(case, target, arguments.walls))


def _write_once(target: str, write: Callable[[], Sequence[str] | None]) -> None:
    """Rank 0 alone writes a file, and prints the warnings that come of it."""
    with world().guarded(), world().together():
        if world().rank == 0:
            warnings = write() or []
            for warning in warnings:
                print(f"warning: {warning}")
            print(f"Wrote {target}")
