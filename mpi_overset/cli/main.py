"""Arguments in, exit status out."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from ..core.errors import Failure, InputError, StoppedError
from ..driver import signals

_EXAMPLES = """\
examples:
  mpi-overset example wing_nacelle               copy a shipped case here
  mpi-overset init wing.xyz                      write a starter case.yaml for a grid
  mpi-overset check case.yaml --report           quality, interfaces and a 3-D view
  mpi-overset connect case.yaml -o out           connectivity alone: out/XINTOUT
  mpiexec -n 8 mpi-overset run case.yaml -o out  connectivity and flow on 8 ranks
  mpi-overset submit case.yaml -n 256 -o out     the same as a SLURM job
  mpi-overset convert out wing.vtm               the results, for ParaView
  mpi-overset run case.yaml --set flow.alpha=2   change one key for this run

exit status: 0 finished, 2 bad input, 3 too many orphans, 4 diverged, 5 not converged under --strict,
75 stopped early with a checkpoint"""


_ENDINGS = ".xyz unformatted PLOT3D; .fmt text; .cgns; .vtm; a folder, such as X_DIR/, a file for each block"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form section.key=value")
    return key.strip(), value


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="mpi-overset",
        description="Overset connectivity and compressible flow on structured grids, on any number of MPI ranks.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"mpi-overset {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def on_a_case(name: str, does: str, case: str = "CASE", meaning: str = "the case file") -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
        command.add_argument("case", metavar=case, help=meaning)
        command.add_argument(
            "--set",
            type=_setting,
            action="append",
            default=[],
            metavar="SECTION.KEY=VALUE",
            help="override a key of the case; may be repeated",
        )
        return command

    _run_options(on_a_case("run", "connect the grids, solve the flow and write the results"))
    _folder_option(on_a_case("connect", "connectivity alone, on the nodes: writes XINTOUT"))
    _submit_options(on_a_case("submit", "fill a SLURM template and submit it"))
    _check_options(
        on_a_case("check", "grid quality, interfaces, boundaries and memory", "CASE_OR_GRID", "a case or a grid file")
    )
    _grid_options(on_a_case("grid", "write a case's grids"))
    convertible = "a grid, a case, a peg.in, a MERCURY job, a q file, XINTOUT or a results folder"
    _convert_options(on_a_case("convert", "write a file in another format", "IN", convertible))
    _init_options(commands.add_parser("init", help="write a starter case for a grid", allow_abbrev=False))
    example = commands.add_parser("example", help="list the shipped cases, or copy one here as NAME/case.yaml")
    example.add_argument("name", nargs="?", metavar="NAME")
    report = commands.add_parser("report", help="write a run's report again, or the table of a job array's runs")
    report.add_argument("folder", metavar="DIR")
    return top


def _folder_option(command: argparse.ArgumentParser) -> None:
    command.add_argument("-o", "--output", default="results", metavar="DIR", help="the folder for results (results)")


def _restart_option(command: argparse.ArgumentParser) -> None:
    meaning = "go on from a checkpoint (DIR/solution.h5)"
    command.add_argument("--restart", nargs="?", const=True, default=False, metavar="FILE", help=meaning)


def _strict_option(command: argparse.ArgumentParser) -> None:
    meaning = "exit 5 if the flow, or any of a sweep, ends unconverged; the results are still written"
    command.add_argument("--strict", action="store_true", help=meaning)


def _number_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--precision", choices=("double", "single"), default="double")
    command.add_argument("--byte-order", choices=("little", "big"), default="little")


def _run_options(run: argparse.ArgumentParser) -> None:
    _folder_option(run)
    _restart_option(run)
    _strict_option(run)
    run.add_argument("--moved-grid", action="store_true", help="the checkpoint may be of another grid of the same size")


def _submit_options(submit: argparse.ArgumentParser) -> None:
    add = submit.add_argument
    add("--template", default="run", metavar="NAME", help="run, requeue, polar, scaling, or a file of your own (run)")
    add("-n", "--ranks", type=int, default=1, metavar="N", help="the number of MPI ranks (1)")
    add(
        "--time", metavar="LIMIT", help="the time limit, as sbatch takes it; 0 for none ($SBATCH_TIMELIMIT, or 1:00:00)"
    )
    for name in ("nodes", "partition", "account"):  # each is short for --sbatch=--NAME=VALUE
        as_sbatch_option = f"--{name}={{}}".format
        add(
            f"--{name}",
            action="append",
            dest="sbatch",
            default=[],
            type=as_sbatch_option,
            metavar=name.upper(),
            help="as for sbatch",
        )
    add("--sbatch", action="append", metavar="=--NAME=VALUE", help="any other option for sbatch; may be repeated")
    add("--launcher", metavar="COMMAND", help="what starts the ranks (srun, with the --mpi that suits the library)")
    add("--dry-run", action="store_true", help="print the script, and submit nothing")
    _folder_option(submit)
    _restart_option(submit)
    _strict_option(submit)


def _check_options(check: argparse.ArgumentParser) -> None:
    add = check.add_argument
    add("--json", action="store_true", help="print JSON")
    add("--ranks", type=int, metavar="N", help="predict balance, messages and memory on N ranks")
    add("--report", nargs="?", const="check.html", metavar="FILE", help="write a page with a 3-D view (check.html)")
    fly = "move the bodies with no flow, and look for orphans and contact (done unless it would take long)"
    add("--fly", action=argparse.BooleanOptionalAction, help=fly)
    add("--xintout", metavar="FILE", help="check this XINTOUT file, from any program, against the grid")
    tolerance = "how far its stencils may miss, in cell diagonals (0.01)"
    add("--tolerance", type=float, default=0.01, metavar="T", help=tolerance)


def _grid_options(grid: argparse.ArgumentParser) -> None:
    grid.add_argument("-o", "--output", required=True, metavar="FILE", help=_ENDINGS)
    grid.add_argument("--walls", action="store_true", help="write only the surfaces that cut holes")
    _number_options(grid)


def _convert_options(convert: argparse.ArgumentParser) -> None:
    endings = f"{_ENDINGS}; .yaml a case; .q a solution; .f its functions; relo.dat"
    convert.add_argument("output", metavar="OUT", help=endings)
    convert.set_defaults(walls=False)
    for name in ("grid", "connectivity", "plot"):
        convert.add_argument(f"--{name}", metavar="FILE", help=f"a MERCURY job's {name} file, if not the one it names")
    _number_options(convert)


def _init_options(init: argparse.ArgumentParser) -> None:
    init.add_argument("grid", metavar="GRID")
    init.add_argument("--overflow", metavar="FILE", help="take names, conditions and flow from an OVERFLOW input")
    init.add_argument("--map", metavar="FILE", help="take conditions from a neutral map or a bco.dat (GRID.nmf)")
    init.add_argument("-o", "--output", default="case.yaml", metavar="FILE", help="the case to write (case.yaml)")


def main(argv: Sequence[str] | None = None) -> int:
    # Ranks supply the parallelism; BLAS threads would only fight them for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parser().parse_args(argv)
        with signals.caught() if arguments.command == "run" else contextlib.nullcontext():
            from .dispatch import dispatch

            dispatch(arguments)
    except Failure as failure:
        return _fail(failure)
    except MemoryError:
        return _fail(InputError("out of memory; 'mpi-overset check' estimates what a case needs"))
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _fail(failure: Failure) -> int:
    from ..parallel.comm import speaks

    if speaks():
        label = "" if isinstance(failure, StoppedError) else "error: "
        print(f"mpi-overset: {label}{failure}", file=sys.stderr, flush=True)
    return failure.status
