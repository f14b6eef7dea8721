"""Read the file that a command is given: a YAML case, a PEGASUS input, a MERCURY job, or a bare grid."""

import re
from collections.abc import Mapping
from pathlib import Path

from ..case import yaml_case
from ..case.deck import as_entry
from ..case.schema import Case
from ..core.errors import InputError
from ..formats.cgns.tree import storage
from ..formats.lowlevel.compressed import plain_name
from ..formats.lowlevel.text import decode, encoding_of, first_bytes, read_text
from ..formats.mercury import is_job


def read_case(path: Path, settings: Mapping[str, str], beside: Mapping[str, Path] | None = None) -> Case:
    """`settings` are the overrides of `--set`, as YAML. `beside` names the other files of a MERCURY job."""
    try:
        return _read_case(path, settings, beside)
    except InputError:
        if beside or not is_grid(path):
            raise
    what = "a table of numbers" if encoding_of(first_bytes(path, 512)) and not storage(path) else "a binary file"
    raise InputError(
        f"{path}: this is not a case, but {what}. If it is a grid, `mpi-overset init` writes a case for it"
    )


def _read_case(path: Path, settings: Mapping[str, str], beside: Mapping[str, Path] | None) -> Case:
    if is_job(read_text(path)):
        from ..case import mercury

        return mercury.load(path, settings, beside)
    if beside:
        raise InputError(f"{path}: --{next(iter(beside))} belongs to a MERCURY job, and this has no BLOCK INFORMATION")
    if re.search(r"^[ \t]*[$&](MESH|GLOBAL|GRDNAM|BCINP)\b", read_text(path), re.MULTILINE | re.IGNORECASE):
        from ..case import pegasus

        return pegasus.load(path, settings)
    return yaml_case.load(path, settings)


def case_of_grid(path: Path, settings: Mapping[str, str]) -> Case:
    """A bare grid file stands for a case that holds nothing else."""
    return yaml_case.resolve(as_entry({"grids": [{"file": path.name}]}, str(path)), path, settings)


def is_grid(path: Path) -> bool:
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
