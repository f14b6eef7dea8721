"""The `example` command: the cases that ship with the package."""

from pathlib import Path

from ..formats.text import read_text, write_text
from ..mesh.errors import InputError, suggest


def _shipped() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    in_wheel = package / "cases"
    folder = in_wheel if in_wheel.is_dir() else package.parent / "cases"
    return {path.parent.name: path for path in sorted(folder.glob("*/case.yaml"))}


def listing() -> str:
    """Each case with the first line of its comment."""
    return "\n".join(f"{name:14}{read_text(path).splitlines()[0].lstrip('# ')}" for name, path in _shipped().items())


def copy(name: str, target: Path) -> None:
    cases = _shipped()
    if name not in cases:
        raise InputError(f"there is no example '{name}'; {suggest(name, cases)}")
    if target.exists():
        raise InputError(f"{target}: it exists already; move it first")
    write_text(target, read_text(cases[name]))
