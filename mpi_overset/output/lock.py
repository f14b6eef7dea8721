"""One command at a time in a results folder."""

import contextlib
import fcntl
import json
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.errors import InputError

LOCK = ".lock"
HEARTBEAT = 10.0  # seconds between touches of the lock
STALE = 60.0  # seconds after which a lock that nobody has touched is abandoned


@contextlib.contextmanager
def refusing_bad_folder(folder: Path) -> Iterator[None]:
    """Turn an error of the file system into a message about the results folder."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the results ({error.strerror}); choose another with -o") from None


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Make the folder and keep other commands out. Yields whether the last command in it was killed."""
    lock = folder / LOCK
    with refusing_bad_folder(folder):
        descriptor, was_abandoned = _acquire(folder)
    done = threading.Event()

    def keep_fresh() -> None:
        while not done.wait(HEARTBEAT):
            with contextlib.suppress(OSError):
                os.utime(lock)

    threading.Thread(target=keep_fresh, daemon=True).start()
    try:
        yield was_abandoned
    finally:
        done.set()
        with contextlib.suppress(OSError):
            lock.unlink()
        os.close(descriptor)


def _acquire(folder: Path) -> tuple[int, bool]:
    """The lock's open file, and whether it named an earlier holder.

    The kernel's lock ends with its process. Where that lock does not reach other nodes, the file's text and age do.
    """
    us = {"host": os.uname().nodename, "process": os.getpid(), "job": os.environ.get("SLURM_JOB_ID")}
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        is_held, has_kernel_locks = False, True
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_held = True
        except OSError:
            has_kernel_locks = False
        status = os.fstat(descriptor)
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(status, os.stat(folder / LOCK)):
                break
        os.close(descriptor)  # its holder has just finished, and removed it

    holder: dict[str, Any] = {}
    with contextlib.suppress(ValueError, TypeError):
        holder = dict(json.loads(os.read(descriptor, 4096)))
    is_same_job = us["job"] and holder.get("job") == us["job"]  # a requeued job comes back on any node
    if holder.get("host") == us["host"]:
        is_held |= not has_kernel_locks and _is_alive(holder.get("process"))
    elif holder and not is_same_job:
        is_held |= time.time() - status.st_mtime < STALE
    if is_held:
        os.close(descriptor)
        who = f" (process {holder.get('process')} on {holder.get('host')})" if holder else ""
        raise InputError(
            f"{folder}: another run is using this folder{who}; choose another with -o, or wait until it ends. "
            f"A run that was killed on another node holds it for {STALE:g} seconds"
        )
    with contextlib.suppress(OSError):  # on a full disk, the first result says so
        os.pwrite(descriptor, json.dumps(us).ljust(status.st_size).encode(), 0)
    return descriptor, bool(holder)


def _is_alive(process: object) -> bool:
    try:
        os.kill(int(str(process)), 0)
    except (ProcessLookupError, ValueError):
        return False
    except PermissionError:
        pass
    return True
