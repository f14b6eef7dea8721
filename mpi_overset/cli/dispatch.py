"""From parsed arguments to the pipeline."""

import argparse
import json
from pathlib import Path

from ..parallel.comm import world
from ..pipeline import commands


def dispatch(arguments: argparse.Namespace) -> None:
    overrides = dict(arguments.set)
    if arguments.command == "run":
        commands.run(commands.load(arguments.case, overrides), arguments.output, restart=arguments.restart)
    elif arguments.command == "connect":
        commands.connect(commands.load(arguments.case, overrides), arguments.output)
    elif arguments.command == "check":
        _check(arguments.case, overrides, arguments.json)
    else:
        _convert(Path(arguments.case), overrides, Path(arguments.output))


def _check(path: str, overrides: dict[str, str], as_json: bool) -> None:
    from ..pipeline.check import show
    from ..report.terminal import Console

    found, console = commands.check(commands.load_case_or_grid(path, overrides)), Console(world().rank == 0)
    if as_json:
        console.say(json.dumps(found, indent=1))
    else:
        show(found, console)


def _convert(source: Path, overrides: dict[str, str], target: Path) -> None:
    from ..pipeline import convert

    comm = world()
    case = None if target.suffix.lower() == ".q" else commands.load_case_or_grid(source, overrides)
    with comm.guarded(), comm.together():
        if comm.rank:
            return
        if case is None:
            convert.convert_solution(source, target)
        else:
            for note in convert.write_grid(case, target):
                print(f"warning: {note}")
        print(f"Wrote {target}")
