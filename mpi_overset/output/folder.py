"""The results folder: one command at a time in it, and nothing in it lost."""

import contextlib
import fcntl
import itertools
import json
import os
import shutil
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..core.errors import InputError
from ..formats.lowlevel.text import replacing, write_text

LOCK, SCRATCH, JOB, CHECKPOINT = ".lock", ".spool", ".job", "solution.h5"
HEARTBEAT, STALE = 10.0, 60.0  # seconds between touches of the lock, and after which an untouched one is abandoned


def same(a: Path, b: Path | str) -> bool:
    return os.path.realpath(a) == os.path.realpath(b)


@contextlib.contextmanager
def holding(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the results ({error.strerror}); choose another with -o") from None


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[bool]:
    """Make the folder and keep other commands out. Yields whether the last command in it was killed."""
    lock = folder / LOCK
    with holding(folder):
        descriptor, abandoned = _lock(folder)
    _tidy(folder)
    done = threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT):
            with contextlib.suppress(OSError):
                os.utime(lock)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield abandoned
    finally:
        done.set()
        _tidy(folder)
        with contextlib.suppress(OSError):
            lock.unlink()
        os.close(descriptor)


def _lock(folder: Path) -> tuple[int, bool]:
    """The kernel's lock ends with its process. Where it does not reach other nodes, the file's text and age do."""
    us = {"host": os.uname().nodename, "process": os.getpid(), "job": os.environ.get("SLURM_JOB_ID")}
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor, is_held, has_locks = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666), False, True
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_held = True
        except OSError:
            has_locks = False
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(status := os.fstat(descriptor), os.stat(folder / LOCK)):
                break
        os.close(descriptor)  # its holder has just finished, and removed it
    them = {}
    with contextlib.suppress(ValueError, TypeError):
        them = dict(json.loads(os.read(descriptor, 4096)))
    if them.get("host") == us["host"]:
        is_held |= not has_locks and _is_alive(them.get("process"))
    elif them and not (us["job"] and them.get("job") == us["job"]):  # a requeued job comes back on any node
        is_held |= time.time() - status.st_mtime < STALE
    if is_held:
        os.close(descriptor)
        who = f" (process {them.get('process')} on {them.get('host')})" if them else ""
        raise InputError(
            f"{folder}: another run is using this folder{who}; choose another with -o, or wait until it ends. "
            f"A run that was killed on another node holds it for {STALE:g} seconds"
        )
    with contextlib.suppress(OSError):  # on a full disk, the first result says so
        os.pwrite(descriptor, json.dumps(us).ljust(status.st_size).encode(), 0)
    return descriptor, bool(them)


def _is_alive(process: object) -> bool:
    try:
        os.kill(int(str(process)), 0)
    except (ProcessLookupError, ValueError):
        return False
    except PermissionError:
        pass
    return True


def _tidy(folder: Path) -> None:
    """Remove working files, our own or a killed command's."""
    shutil.rmtree(folder / SCRATCH, ignore_errors=True)
    for path in folder.glob(".*.[0-9]*.part"):
        with contextlib.suppress(OSError):
            path.unlink()


def record_job(folder: Path) -> None:
    """Say which SLURM job the folder's checkpoints now belong to. If that job is requeued, its script resumes them."""
    if job := os.environ.get("SLURM_JOB_ID"):
        write_text(folder / JOB, job + "\n")
    else:
        with holding(folder):
            (folder / JOB).unlink(missing_ok=True)


def set_aside(folder: Path, names: Sequence[str], inputs: Sequence[str] = (), keep: Path | None = None) -> bool:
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
    with holding(folder):
        if previous.exists():
            older = next(path for n in itertools.count(1) if not (path := folder / f"previous-{n}").exists())
            if keep and _is_within(keep, previous):
                kept = older / keep.resolve().relative_to(previous.resolve())
            previous.rename(older)
        previous.mkdir()
        for name in earlier:
            if keep and same(keep, folder / name):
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
