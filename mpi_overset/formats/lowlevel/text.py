"""The one place where bytes become text and paths become open files."""

import codecs
import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from . import compressed

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str | None:
    """The encoding that the first bytes of a text file suggest; None for a binary file."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding in ("utf-8-sig", "utf-16-le", "utf-16-be"):
        sample = head[:512].decode(encoding, errors="replace")
        if "16" in encoding and sum(char.isascii() for char in sample) < 0.8 * len(sample):
            continue  # nearly any bytes can be read as UTF-16
        if not any(char < " " and char not in "\t\n\r\f\x1a" for char in sample):
            return encoding
    return None


def decode(data: bytes) -> str:
    """Text with plain line ends, whatever its byte-order mark or code page."""
    encoding = encoding_of(data) or "utf-8"
    text = data.decode(encoding, errors="surrogateescape" if encoding.startswith("utf-8") else "replace")
    if not text.isascii():  # a byte that is no UTF-8 is taken from the Western code page, and spoils no other
        text = re.sub("[\udc80-\udcff]", lambda odd: bytes([ord(odd[0]) & 0xFF]).decode("cp1252", "replace"), text)
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


def first_bytes(path: Path, size: int) -> bytes:
    """Of the contents, if the file is compressed."""
    with reading(path):
        return compressed.head(path, size)


def is_compressed(path: Path) -> bool:
    with reading(path):
        return bool(compressed.packer_of(path))


def read_text(path: Path) -> str:
    with reading(path):
        data = compressed.read_bytes(path)
    if not data.strip():
        raise InputError(f"{path}: the file is empty")
    if encoding_of(data) is None:
        raise InputError(f"{path}: this is a binary file where a text file is needed")
    return decode(data)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}); check the path") from None


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}); check the folder and its free space"
        ) from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a name to write under. It becomes `path` only once whole, so a failure loses nothing."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            partial.replace(path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
