"""Nothing in a results folder is lost: earlier results move to `previous` before new ones take their names."""

import itertools
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..formats.lowlevel.text import replacing
from .lock import refusing_bad_folder

CHECKPOINT = "solution.h5"


def is_same_file(a: Path, b: Path | str) -> bool:
    return os.path.realpath(a) == os.path.realpath(b)


def move_to_previous(folder: Path, names: Sequence[str], inputs: Sequence[str] = (), keep: Path | None = None) -> bool:
    """Move earlier results to `previous`, and what was there to `previous-N`. Returns whether there were any.

    `keep` is a checkpoint being resumed. If it is moved, the folder holds it too until a newer one replaces it.
    """
    previous = folder / "previous"
    earlier = [name for name in names if os.path.lexists(folder / name)]
    if not earlier:
        return False
    for given in inputs:
        if _is_within(given, previous):
            raise InputError(f"{given}: this input would be moved with the earlier results; copy it out of {previous}")
    kept = None  # where `keep` will be once it has moved
    with refusing_bad_folder(folder):
        if previous.exists():
            numbered = (folder / f"previous-{n}" for n in itertools.count(1))
            older = next(path for path in numbered if not path.exists())
            if keep and _is_within(keep, previous):
                kept = older / keep.resolve().relative_to(previous.resolve())
            previous.rename(older)
        previous.mkdir()
        for name in earlier:
            if keep and is_same_file(keep, folder / name):
                _duplicate(folder / name, previous / name)
                continue
            if keep and _is_within(keep, folder / name):
                kept = previous / name / keep.resolve().relative_to((folder / name).resolve())
            (folder / name).rename(previous / name)
        if kept and not (folder / CHECKPOINT).exists():
            _duplicate(kept, folder / CHECKPOINT)
    return True


def _is_within(path: Path | str, folder: Path) -> bool:
    return Path(os.path.realpath(path)).is_relative_to(folder.resolve())


def _duplicate(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        with replacing(target) as partial:
            shutil.copy2(source, partial)
