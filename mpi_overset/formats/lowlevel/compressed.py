"""Files that gzip, bzip2 or xz has packed. Their first bytes tell which, whatever their names."""

import bz2
import contextlib
import gzip
import lzma
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from ...core.errors import InputError

# A packed file may unpack to this many bytes, and so many more for each of its own.
FREE_BYTES = 100_000_000
MAX_RATIO = 100
ENDINGS = (".gz", ".bz2", ".xz")

_CHUNK = 2**20
_PACKERS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b\x08", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
# What is recognised only to be refused: its first bytes, what it is, and the cure.
_NOT_GRIDS = (
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive", "unpack it with unzip, and give the file that it holds"),
    (rb".{257}ustar(\x0000|  \x00)", "a tar archive", "unpack it with tar -xf, and give the file that it holds"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "unpack it with 7z x, and give the file that it holds"),
    (rb"Rar!\x1a\x07", "a RAR archive", "unpack it with unrar x, and give the file that it holds"),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it with unzstd"),
    (rb"\x04\x22\x4d\x18", "compressed with lz4", "unpack it with unlz4"),
    (rb"\x1f\x9d[\x89-\x90]", "compressed with Unix compress", "unpack it with gunzip"),
    (rb"version https://git-lfs\.", "a Git LFS pointer, and not the file itself", "fetch the file with git lfs pull"),
)


def packer_of(path: Path) -> str:
    """'gzip', 'bzip2' or 'xz'; empty for a plain file."""
    with path.open("rb") as file:
        return _packer(file.read(16))


def plain_name(path: Path) -> Path:
    """The name that the file had before it was packed."""
    return path.with_suffix("") if path.suffix.lower() in ENDINGS else path


def most_bytes(path: Path) -> int:
    """The most that a packed file may stand for."""
    return FREE_BYTES + MAX_RATIO * path.stat().st_size


def head(path: Path, size: int) -> bytes:
    """The first bytes of a file's contents."""
    with path.open("rb") as file:
        start = file.read(max(size, 512))
        if packer := _packer(start):
            file.seek(0)
            with _unpacking(path, packer), _PACKERS[packer][1](file) as stream:
                start = stream.read(max(size, 512))
    _refuse_archive(path, start)
    return start[:size]


def read_bytes(path: Path) -> bytes:
    with opened(path) as file:
        return file.read()


@contextlib.contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """The file itself, or a temporary one with its unpacked contents. What maps or opens that may outlive it."""
    with path.open("rb") as file:
        start = file.peek(512)
        packer = _packer(start)
        if not packer:
            _refuse_archive(path, start)
            yield file
            return
        head(path, 0)  # an archive inside is refused before it is unpacked
        with _temporary(path) as copy:
            for chunk in _chunks(path, file, packer):
                with _making_room(path):
                    copy.write(chunk)
                    copy.flush()
            copy.seek(0)
            yield copy


def _packer(start: bytes) -> str:
    return next((name for name, (mark, _) in _PACKERS.items() if re.match(mark, start)), "")


def _refuse_archive(path: Path, start: bytes) -> None:
    if _packer(start):
        raise InputError(f"{path}: this file is compressed twice over; unpack it once")
    for mark, what, cure in _NOT_GRIDS:
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"{path}: this is {what}; {cure}")


def _chunks(path: Path, file: IO[bytes], packer: str) -> Iterator[bytes]:
    total = 0
    limit = most_bytes(path)
    with _unpacking(path, packer), _PACKERS[packer][1](file) as stream:
        while chunk := stream.read(_CHUNK):
            total += len(chunk)
            if total > limit:
                raise InputError(
                    f"{path}: it unpacks to more than the limit for a compressed file, {FREE_BYTES // 10**6} MB and "
                    f"{MAX_RATIO} times its own size. If you trust it, unpack it with {packer} -d and give the result"
                )
            yield chunk


@contextlib.contextmanager
def _unpacking(path: Path, packer: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise InputError(f"{path}: this {packer}-compressed file is cut off; copy or download it again") from None
    except (OSError, zlib.error, lzma.LZMAError, MemoryError) as error:
        raise InputError(
            f"{path}: this {packer}-compressed file is damaged ({error}); copy or download it again"
        ) from None


@contextlib.contextmanager
def _temporary(path: Path) -> Iterator[IO[bytes]]:
    with _making_room(path):
        copy = tempfile.NamedTemporaryFile(prefix="mpi-overset-")  # noqa: SIM115 (closed below)
    try:
        yield copy
    finally:
        with contextlib.suppress(OSError):  # on a full disk, closing fails as the write did
            copy.close()


@contextlib.contextmanager
def _making_room(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be unpacked into the temporary folder ({error.strerror or error}); "
            "set TMPDIR to a folder with room, or unpack the file yourself"
        ) from None
