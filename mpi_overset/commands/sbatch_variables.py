"""The variables `SBATCH_*`, which sbatch ranks above the `#SBATCH` lines of a script."""

import re
from collections.abc import Mapping

PREFIX = "SBATCH_"

# A variable is named after its option, as SBATCH_JOB_NAME is after --job-name, except for these.
_OPTION_OF = {
    "TIMELIMIT": "time", "ARRAY_INX": "array", "MEM_PER_NODE": "mem", "CPU_FREQ_REQ": "cpu-freq", "BURST_BUFFER": "bb",
    "REQ_SWITCH": "switches", "WAIT4SWITCH": "switches",
}  # fmt: skip
_LONG_FORM = {
    "A": "account", "a": "array", "C": "constraint", "e": "error", "G": "gpus", "i": "input", "J": "job-name",
    "k": "no-kill", "M": "clusters", "m": "distribution", "O": "overcommit", "o": "output", "p": "partition",
    "q": "qos", "S": "core-spec", "t": "time", "W": "wait",
}  # fmt: skip
# Options that decide one thing between them.
_SAME_AS = {"no-requeue": "requeue", "mem-per-cpu": "mem", "mem-per-gpu": "mem"}


def overriding(script: str, environment: Mapping[str, str]) -> list[str]:
    """The variables that would change what the script asks for."""
    decided = {"array"}  # the tasks of an array that the script does not expect would all run in one folder
    for line in re.findall(r"^#SBATCH(\s[^#\n]*)", script, re.MULTILINE):
        options = re.findall(r"\s--([\w-]+)", line) + [_LONG_FORM.get(short) for short in re.findall(r"\s-(\w)", line)]
        decided.update(_SAME_AS.get(option, option) for option in options if option)
    return [name for name in sorted(environment) if name.startswith(PREFIX) and _subject(name) in decided]


def _option(variable: str) -> str:
    name = variable.removeprefix(PREFIX)
    return _OPTION_OF.get(name, name.lower().replace("_", "-"))


def _subject(variable: str) -> str:
    return _SAME_AS.get(_option(variable), _option(variable))


def warnings(script: str, environment: Mapping[str, str]) -> list[str]:
    """One for each overriding variable, unless the script asks for the same value."""
    return [
        f"{name}={environment[name]!r} would override the job script, so submit hides it from sbatch"
        for name in overriding(script, environment)
        if f"#SBATCH --{_option(name)}={environment[name]}" not in script.splitlines()
    ]
