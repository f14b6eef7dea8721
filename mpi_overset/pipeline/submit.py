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
from ..formats.text import read_text, write_text
from ..mesh.errors import InputError, suggest
from ..parallel import comm, slurm
from .examples import shipped

SIGNAL_LEAD = 60  # seconds. SLURM may signal a minute sooner than asked, so a short job relies on its own clock


@dataclass(frozen=True)
class Request:
    template: str
    output: Path
    ranks: int
    time: str
    options: Sequence[str]  # for sbatch
    settings: Mapping[str, str]  # for --set
    launcher: str | None = None
    restart: str | bool = False


def script(case: Case, request: Request) -> str:
    """All that came from the user is quoted for the shell, or refused where sbatch would read it."""
    from .flow_input import free_streams, with_defaults

    streams, text = free_streams(with_defaults(case)), _template(request.template)
    if request.ranks < 1:
        raise InputError(f"--ranks must be at least 1, not {request.ranks}")
    if "@POINTS@" in text and not (case.sweep.alpha or case.sweep.mach):
        raise InputError(f"{case.origin}: a polar needs a sweep; add, for example, --set 'sweep.alpha=[0, 2, 4]'")
    launcher, settings = _launcher(request.launcher), dict(request.settings)
    if "@COUNTS@" in text:
        settings["flow.mach"] = repr(streams[0].mach)
    restart = [f"--restart={os.path.abspath(request.restart)}"] if isinstance(request.restart, str) else ["--restart"]
    words: dict[str, Sequence[object]] = {
        "DIRECTORY": [os.getcwd()],
        "LAUNCHER": launcher,
        "RANKS": [request.ranks],
        "PROGRAM": [sys.executable, "-m", "mpi_overset"],
        "CASE": [os.path.abspath(case.origin), *(f"--set={key}={value}" for key, value in settings.items())],
        "OUTPUT": [request.output.absolute()],
        "RESTART": restart * bool(request.restart),
        "POINTS": [len(streams)],
        "MACHS": [free.mach for free in streams],
        "ALPHAS": [free.alpha for free in streams],
        "COUNTS": sorted({request.ranks, *(2**n for n in range(request.ranks.bit_length()))}),
    }
    values = {name: shlex.join(map(str, each)) for name, each in words.items()}
    values["OPTIONS"] = "\n".join(f"#SBATCH {option}" for option in _options(case, request, launcher))
    for name in (name for name in re.findall(r"@([A-Z]+)@", text) if name not in values):
        raise InputError(f"{request.template}: @{name}@ is not known; {suggest(name, values)}")
    return re.sub(r"@([A-Z]+)@", lambda found: values[found[1]], text)


def _template(name: str) -> str:
    templates = {path.stem: path for path in sorted(shipped("slurm").glob("*.sh"))}
    if name not in templates and not os.path.isfile(name):
        raise InputError(f"--template: '{name}' is neither a template nor a file; {suggest(name, templates)}")
    return read_text(templates.get(name, Path(name)))


def _launcher(given: str | None) -> list[str]:
    try:
        return shlex.split(given or "") or ["srun", "--mpi=pmix" if "Open MPI" in comm.library() else "--mpi=pmi2"]
    except ValueError as error:
        raise InputError(f"--launcher: {error}") from None


def _options(case: Case, request: Request, launcher: Sequence[str]) -> list[str]:
    if not (seconds := slurm.duration(request.time)):
        raise InputError(f"--time: '{request.time}' is not a time limit; give minutes, H:M:S or D-H:M:S")
    path = Path(case.origin).absolute()
    name = re.sub(r"[^\w.-]", "_", path.parent.name if path.stem == "case" else path.stem, flags=re.ASCII)
    options = [f"--job-name={name[:60] or 'case'}", f"--ntasks={request.ranks}", f"--time={request.time}"]
    if Path(launcher[0]).name == "srun" and seconds >= 20 * SIGNAL_LEAD:
        options.append(f"--signal=USR1@{SIGNAL_LEAD}")
    for option in request.options:
        if not re.fullmatch(r"--[a-z][a-z-]*(=[\w.,:/@%+=&|*\[\]-]+)?", option, re.ASCII):
            raise InputError(f"{option!r} cannot go into a job script; write --NAME=VALUE, with no spaces or quotes")
    return [*options, *request.options]


def submit(text: str, folder: Path) -> str:
    """Keep the script in the results folder, where the log goes too. Returns what to tell the user."""
    write_text(path := folder / "job.sh", text)
    try:
        done = subprocess.run(["sbatch", path.name], cwd=folder, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise InputError(f"sbatch cannot be run ({error.strerror}); submit {path} from a SLURM login node") from None
    if done.returncode:
        raise InputError(f"{path}: SLURM refused it: {' '.join(done.stderr.split())}")
    return f"{done.stdout.strip()}\nIts script, log and results go to {folder}"
