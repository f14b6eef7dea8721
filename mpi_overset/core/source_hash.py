"""A hash of the source that a function can depend on: its module, and all that this imports from its own package."""

import functools
import hashlib
import os
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_STARTED = time.time()

# Parsing whole modules would slow every start. This finds each import that begins a line, at any indentation.
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\((?:#.*\n|[^)#])*\)|(?:.*\\\n)*.*)", re.MULTILINE)


@dataclass(frozen=True)
class _Module:
    digest: bytes
    imports: frozenset[str]  # the full names of what may be modules of the same package


def source_hash(function: Callable[..., Any]) -> str | None:
    """None if the source cannot be read, or has been edited since this process started and may not be what runs."""
    path, name = Path(function.__code__.co_filename), function.__module__
    depth = name.count(".") + (path.name == "__init__.py")
    try:
        _refuse_edited(path)
        if depth == 0:  # a script, or a module of no package
            return hashlib.sha256(path.read_bytes()).hexdigest()
        return _hash(path.parents[depth], name)
    except (OSError, IndexError):
        return None


@functools.cache
def _hash(root: Path, name: str) -> str:
    digest = hashlib.sha256()
    for each, module in sorted(modules_used(root, name).items()):
        digest.update(each.encode() + module.digest)
    return digest.hexdigest()


def modules_used(root: Path, name: str) -> dict[str, _Module]:
    """The module and those that it imports, however indirectly. `root` is the folder that holds the package."""
    found, waiting = {}, [name]
    while waiting:
        each = waiting.pop()
        if each not in found and (module := _read(root, each)):
            found[each] = module
            waiting.extend(module.imports)
    if name not in found:
        raise FileNotFoundError(name)
    return found


@functools.cache
def _read(root: Path, name: str) -> _Module | None:
    """None if the name is no module's."""
    parent, _, last = name.rpartition(".")
    if parent and f"{last}.py" in _listing(root, parent):
        path, package = root / f"{name.replace('.', '/')}.py", parent
    elif (not parent or last in _listing(root, parent)) and "__init__.py" in _listing(root, name):
        path, package = root / name.replace(".", "/") / "__init__.py", name
    else:
        return None
    source = path.read_bytes()
    _refuse_edited(path)
    top, imported = name.partition(".")[0], _imported(source.decode(errors="replace"), package)
    ours = frozenset(each for each in imported if each.partition(".")[0] == top)
    return _Module(hashlib.sha256(source).digest(), ours)


@functools.cache
def _listing(root: Path, package: str) -> frozenset[str]:
    """Most imported names are not modules. One listing settles them all, which spares a cluster's file system."""
    try:
        return frozenset(os.listdir(root / package.replace(".", "/")))
    except (FileNotFoundError, NotADirectoryError):
        return frozenset()


def _imported(source: str, package: str) -> Iterator[str]:
    """The full name of every module that the source imports, among other names."""
    for origin, listed in _IMPORT.findall(source.replace("\r\n", "\n")):
        words = re.findall(r"\w[\w.]*", listed)
        if not origin:  # `import a.b` gives access to `a` too
            for parts in (word.split(".") for word in words):
                yield from (".".join(parts[: n + 1]) for n in range(len(parts)))
            continue
        if level := len(origin) - len(origin.lstrip(".")):
            origin = f"{package.rsplit('.', level - 1)[0]}.{origin[level:]}".rstrip(".")
        yield origin
        yield from (f"{origin}.{word}" for word in words)


def _refuse_edited(path: Path) -> None:
    if _STARTED < path.stat().st_mtime <= time.time():
        raise OSError(f"{path} was edited after this process started")
