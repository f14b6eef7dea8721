"""The `submit` command: fill a SLURM template, and hand it to sbatch."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..case.schema import Case
from ..core.errors import InputError, suggest
from ..formats.lowlevel.text import read_text, write_text
from ..parallel import comm, slurm
from . import sbatch_variables
from .examples import shipped

DEFAULT_TIME = "1:00:00"
SIGNAL_LEAD = 60  # seconds. SLURM may signal a minute sooner than asked, so a short job relies on its own clock


@dataclass(frozen=True)
class Request:
    template: str
    output: Path
    ranks: int
    time: str | None
    options: Sequence[str]  # for sbatch
    settings: Mapping[str, str]  # for --set
    launcher: str | None = None
    restart: str | bool = False
    strict: bool = False


def script(case: Case, request: Request) -> tuple[str, list[str]]:
    """The job script, and warnings about it.

    All that came from the user is quoted for the shell, or refused where sbatch would read it.
    """
    from ..setup.flow_input import free_streams, with_defaults

    streams = free_streams(with_defaults(case))
    template = _template(request.template)
    if request.ranks < 1:
        raise InputError(f"--ranks must be at least 1, not {request.ranks}")
    if "@POINTS@" in template and not (case.sweep.alpha or case.sweep.mach):
        raise InputError(f"{case.origin}: a polar needs a sweep; add, for example, --set 'sweep.alpha=[0, 2, 4]'")
    if request.strict and "@STRICT@" not in template:
        raise InputError(f"--strict: the template '{request.template}' has no @STRICT@, so its runs would ignore it")
    settings = dict(request.settings)
    launcher = _given_launcher(request.launcher)
    warnings: list[str] = []
    if not launcher:
        launcher, warnings = _srun_for(comm.library())
    if "@LAUNCHER@" not in template:  # the template starts the ranks in its own way
        warnings = []
    if "@COUNTS@" in template:
        settings["flow.mach"] = repr(streams[0].mach)
    words: dict[str, Sequence[object]] = {
        "DIRECTORY": [os.getcwd()],
        "LAUNCHER": launcher,
        "RANKS": [request.ranks],
        "PROGRAM": [sys.executable, "-m", "mpi_overset"],
        "CASE": [os.path.abspath(case.origin), *(f"--set={key}={value}" for key, value in settings.items())],
        "OUTPUT": [request.output.absolute()],
        "RESTART": _restart_option(request.restart),
        "STRICT": ["--strict"] if request.strict else [],
        "POINTS": [len(streams)],
        "MACHS": [free.mach for free in streams],
        "ALPHAS": [free.alpha for free in streams],
        "COUNTS": sorted({request.ranks, *(2**n for n in range(request.ranks.bit_length()))}),
    }
    values = {name: shlex.join(map(str, each)) for name, each in words.items()}
    values["OPTIONS"] = "\n".join(f"#SBATCH {option}" for option in _options(case, request, launcher))
    values["RESUME"] = read_text(shipped("slurm") / "resume.bash").rstrip()
    if unknown := [name for name in re.findall(r"@([A-Z]+)@", template) if name not in values]:
        raise InputError(f"{request.template}: @{unknown[0]}@ is not known; {suggest(unknown[0], values)}")
    text = re.sub(r"@([A-Z]+)@", lambda found: values[found[1]], template)
    warnings += _clashes(request, template, len(streams))
    warnings += sbatch_variables.warnings(text, os.environ)
    return text, warnings


def _clashes(request: Request, template: str, points: int) -> list[str]:
    """Warnings of options for sbatch that the script does not follow."""
    given = {name: value for name, _, value in (option.partition("=") for option in request.options)}
    warnings = []
    tasks, ranks = given.get("--ntasks", str(request.ranks)), request.ranks
    if tasks != str(ranks) and re.search("@RANKS@|@COUNTS@", template):
        warnings.append(
            f"--sbatch=--ntasks={tasks} sizes the allocation, but the script starts {ranks}; use -n {tasks}"
        )
    if array := given.get("--array"):
        numbers = [int(number) for number in re.findall(r"(?<![:%\d])\d{1,9}", array)]
        if "SLURM_ARRAY_TASK_ID" not in template:
            warnings.append(
                f"--sbatch=--array={array}: every task would make the same run in one folder; for a sweep, use "
                "--template polar"
            )
        elif "@POINTS@" in template and not all(1 <= number <= points for number in numbers):
            warnings.append(f"--sbatch=--array={array}: the sweep's conditions are numbered from 1 to {points}")
    return warnings


def _restart_option(restart: str | bool) -> list[str]:
    if not restart:
        return []
    return [f"--restart={os.path.abspath(restart)}"] if isinstance(restart, str) else ["--restart"]


def _template(name: str) -> str:
    templates = {path.stem: path for path in sorted(shipped("slurm").glob("*.sh"))}
    if name not in templates and not os.path.isfile(name):
        raise InputError(f"--template: '{name}' is neither a template nor a file; {suggest(name, templates)}")
    return read_text(templates.get(name, Path(name)))


def _given_launcher(given: str | None) -> list[str]:
    try:
        return shlex.split(given or "")
    except ValueError as error:
        raise InputError(f"--launcher: {error}") from None


def _srun_for(library: str) -> tuple[list[str], list[str]]:
    """The launcher that suits an MPI library, and a warning if that is a guess."""
    if "Open MPI" in library:
        return ["srun", "--mpi=pmix"], []
    if "CRAY MPICH" in library.upper():  # it needs Cray's own PMI, which is srun's default there
        return ["srun"], []
    if "MPICH" in library or "MVAPICH" in library:
        return ["srun", "--mpi=pmi2"], []
    if library.strip():
        reason = f"the MPI library, {library.strip().splitlines()[0]!r}, is not one that submit knows"
    else:
        reason = "no MPI library loads here"
    return ["srun", "--mpi=pmi2"], [
        f"{reason}, so the job's launcher, 'srun --mpi=pmi2', is a guess that suits MPICH. Load your site's MPI before "
        "you submit, or name the launcher: --launcher 'srun --mpi=pmix' for Open MPI, --launcher srun for Cray MPICH"
    ]


def _time_limit(request: Request) -> tuple[str, float]:
    """As sbatch takes it, and in seconds."""
    origin, text = "--time", request.time
    for option in request.options:
        if option.startswith("--time="):
            origin, text = "--sbatch=--time", option.removeprefix("--time=")
    if text is None:
        origin, text = "SBATCH_TIMELIMIT", os.environ.get("SBATCH_TIMELIMIT") or DEFAULT_TIME
    if (seconds := slurm.time_limit(text)) is None:
        raise InputError(f"{origin}: {text!r} is not a time limit; give minutes, H:M:S, D-H:M:S, or 0 for none")
    return text, seconds


def _options(case: Case, request: Request, launcher: Sequence[str]) -> list[str]:
    limit, seconds = _time_limit(request)
    path = Path(case.origin).absolute()
    name = re.sub(r"[^\w.-]", "_", path.parent.name if path.stem == "case" else path.stem, flags=re.ASCII)
    options = [f"--job-name={name[:60] or 'case'}", f"--ntasks={request.ranks}", f"--time={limit}"]
    if Path(launcher[0]).name == "srun" and seconds >= 20 * SIGNAL_LEAD:
        options.append(f"--signal=USR1@{SIGNAL_LEAD}")
    for option in request.options:
        if not re.fullmatch(r"--[a-z][a-z-]*(=[\w.,:/@%+=&|*\[\]-]+)?", option, re.ASCII):
            raise InputError(f"{option!r} cannot go into a job script; write --NAME=VALUE, with no spaces or quotes")
    return [*options, *request.options]


def submit(text: str, folder: Path) -> str:
    """Keep the script in the results folder, where the log goes too. Returns what to tell the user."""
    path = folder / "job.sh"
    write_text(path, text)
    hidden = sbatch_variables.overriding(text, os.environ)
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    try:
        done = subprocess.run(
            ["sbatch", path.name], cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise InputError(f"sbatch cannot be run ({error.strerror}); submit {path} from a SLURM login node") from None
    if done.returncode:
        raise InputError(f"{path}: SLURM refused it: {' '.join(done.stderr.split())}")
    print(done.stderr, end="", file=sys.stderr)  # sbatch's own warnings, as when it cuts the number of nodes
    return f"{done.stdout.strip()}\nIts script, log and results go to {folder}"
