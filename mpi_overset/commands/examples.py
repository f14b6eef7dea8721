"""The `example` command: the cases that ship with the package."""

from pathlib import Path

from ..core.errors import InputError, suggest
from ..formats.lowlevel.text import read_text, write_text


def shipped(name: str) -> Path:
    """A folder that lies in the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def _cases() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(shipped("cases").glob("*/case.yaml"))}


def listing() -> str:
    """Each case with the first line of its comment."""
    return "\n".join(f"{name:19}{read_text(path).splitlines()[0].lstrip('# ')}" for name, path in _cases().items())


def copy(name: str, target: Path) -> None:
    cases = _cases()
    if name not in cases:
        raise InputError(f"there is no example '{name}'; {suggest(name, cases)}")
    files = {target.with_name(path.name): path for path in sorted(cases[name].parent.iterdir()) if path.is_file()}
    taken = [path for path in files if path.exists()]
    if taken:
        raise InputError(f"{taken[0]}: it exists already; move it first")
    for path, source in files.items():
        write_text(path, read_text(source))
