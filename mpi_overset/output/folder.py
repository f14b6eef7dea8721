"""The results folder of a `run` or a `connect`."""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..core.errors import InputError
from ..formats.lowlevel.text import write_text
from ..parallel.comm import Comm
from ..parallel.team import once
from ..report.terminal import Console
from .lock import locked, refusing_bad_folder
from .previous import CHECKPOINT, is_same_file, move_to_previous
from .stopwatch import Stopwatch

SUMMARY = "summary.json"
FINDINGS = "report.json"
PAGE = "report.html"
CASE = "case.yaml"
GRID = "grid.xyz"
ORPHANS = "orphans.csv"
COMMON_FILES = (SUMMARY, ORPHANS, PAGE, FINDINGS, CASE, GRID)
FAILED_PAGE = "failed.html"  # the report of a command that failed before it had moved the earlier results
SCRATCH = ".spool"  # working files, which last as long as the command
STORE = "store"  # finished connectivity tasks, for the next command to use again
SLURM_JOB = ".job"


class ResultsFolder:
    """All ranks hold one and call its methods together. Only rank 0 writes."""

    def __init__(self, path: Path, comm: Comm, console: Console, stopwatch: Stopwatch, follows_a_kill: bool):
        self.path = path
        self.comm = comm
        self.scratch = path / SCRATCH
        self.store = path / STORE
        self._console = console
        self._stopwatch = stopwatch
        self._follows_a_kill = follows_a_kill

    def writing(self) -> contextlib.AbstractContextManager[None]:
        """Around work that counts as writing, in the summary's times."""
        return self._stopwatch.timing("write")

    def write(self, action: Callable[[], None]) -> None:
        """Rank 0 acts, and all ranks hear if it fails."""
        with self.writing(), self.comm.together():
            if self.comm.rank == 0:
                action()

    def had_a_run(self) -> bool:
        """Whether an earlier command began here, however it ended."""
        return self._follows_a_kill or (self.path / SUMMARY).exists()

    def make_room(
        self, files: Sequence[str], *, case: str, inputs: Sequence[str], keep: Path | None = None, goes_on: bool = False
    ) -> None:
        """Move away what an earlier command left under the common names and `files`, unless this one `goes_on` with it.

        The `case` file and the other `inputs` are never replaced. `keep` is a checkpoint being resumed: it stays until
        a newer one replaces it.
        """
        names = [name for name in (*COMMON_FILES, *files) if not is_same_file(self.path / name, case)]

        def clear() -> None:
            for name in names:
                path = self.path / name
                if any(is_same_file(path, given) for given in inputs):
                    raise InputError(f"{path}: the results would replace this input; choose another folder with -o")
            with refusing_bad_folder(self.path):
                (self.path / FAILED_PAGE).unlink(missing_ok=True)
            if not goes_on:
                self.set_aside(self.path, names, [*inputs, case], keep)
            if CHECKPOINT in files:
                self._record_slurm_job()

        self.write(clear)

    def set_aside(self, within: Path, names: Sequence[str], inputs: Sequence[str], keep: Path | None) -> None:
        """On rank 0 alone: move earlier results, in this folder or a sweep point's, and tell the user."""
        if move_to_previous(within, names, inputs, keep):
            self._console.say(f"Earlier results are kept in {within / 'previous'}")

    def _record_slurm_job(self) -> None:
        """Say which job the checkpoints now belong to. If that job is requeued, its script resumes them."""
        if job := os.environ.get("SLURM_JOB_ID"):
            write_text(self.path / SLURM_JOB, job + "\n")
        else:
            with refusing_bad_folder(self.path):
                (self.path / SLURM_JOB).unlink(missing_ok=True)


@contextlib.contextmanager
def claim_folder(path: Path, comm: Comm, console: Console, stopwatch: Stopwatch) -> Iterator[ResultsFolder]:
    """Called on all ranks. Rank 0 makes the folder, and keeps other commands out of it until the end."""
    with contextlib.ExitStack() as held:

        def lock_and_tidy() -> bool:
            follows_a_kill = held.enter_context(locked(path))
            _remove_working_files(path)
            held.callback(_remove_working_files, path)
            return follows_a_kill

        yield ResultsFolder(path, comm, console, stopwatch, once(comm, lock_and_tidy))


def _remove_working_files(folder: Path) -> None:
    """Our own, or a killed command's."""
    shutil.rmtree(folder / SCRATCH, ignore_errors=True)
    for path in folder.glob(".*.[0-9]*.part"):
        with contextlib.suppress(OSError):
            path.unlink()
