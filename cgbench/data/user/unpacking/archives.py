"""Compressed files and zip archives, unpacked as they are read and under the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

from cgbench.data.limits import CHUNK_BYTES, check_bytes
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.unpacking.streams import Opener, first_bytes, seekable
from cgbench.errors import InputError, Tell, listed, unknown

XZ_FOOTER_BYTES = 12
GZIP_SAMPLE_BYTES = 2**16
ZIP = b"PK\x03\x04"
UNPACKED = "the file, unpacked,"
MAX_LAYERS = 3
COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_OFFICE_PARTS = {"[Content_Types].xml", "mimetype"}
_SYSTEM_EXTRA = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^/]*$|Thumbs\.db$|desktop\.ini$)")
_DOCUMENT = re.compile(r"(?i)(^|/)(readme|licen[cs]e|index$)|[.-](names|md|pdf|html?|docx?|rtf)$")


def unpacked(opener: Opener, options: ReadOptions, tell: Tell) -> Opener:
    """What lies inside any compression and any zip archive that is not a workbook."""
    for _ in range(MAX_LAYERS + 1):
        start = first_bytes(opener, 16)
        kind = next((k for k, (magic, _) in COMPRESSIONS.items() if re.match(magic, start)), None)
        if kind:
            check_bytes(stated_size(opener, kind), UNPACKED)
            opener = partial(_open, opener, kind, COMPRESSIONS[kind][1])
        elif not start.startswith(ZIP):
            return opener
        elif member := _choose_member(opener := seekable(opener), options.member):
            tell(f"read {member!r} from the zip archive")
            opener = partial(_open, opener, "zip", partial(_open_member, member))
        else:
            return opener
    raise InputError(f"the file is packed more than {MAX_LAYERS} times over. Unpack it.")


class _Unpacking(io.RawIOBase):
    def __init__(self, stream: IO[bytes], kind: str, opened: ExitStack) -> None:
        self._stream = stream
        self._kind = kind
        self._opened = opened
        self._size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _explaining_damage(self._kind):
            chunk = self._stream.read(min(len(buffer), CHUNK_BYTES))
        self._size += len(chunk)
        check_bytes(self._size, UNPACKED)
        buffer[: len(chunk)] = chunk
        return len(chunk)

    def close(self) -> None:
        self._opened.close()
        super().close()


def _open(opener: Opener, kind: str, unpack: Callable[[IO[bytes]], Any]) -> IO[bytes]:
    with ExitStack() as opened, _explaining_damage(kind):
        stream = opened.enter_context(unpack(opened.enter_context(opener())))
        return io.BufferedReader(_Unpacking(stream, kind, opened.pop_all()))


def _open_member(member: str, file: IO[bytes]) -> IO[bytes]:
    try:
        return zipfile.ZipFile(file).open(member)
    except RuntimeError as error:  # also NotImplementedError
        raise InputError(
            f"{member!r} has a password, or a compression that Python lacks. Unpack it."
        ) from error


@contextmanager
def _explaining_damage(kind: str) -> Iterator[None]:
    damage = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
    try:
        yield
    except (*damage, NotImplementedError) as error:
        raise InputError(f"the {kind} file is damaged ({error}). Copy it again.") from error


def _choose_member(opener: Opener, wanted: str | None) -> str | None:
    """The archive's one table, or the member that the user names. None for an office document."""
    with opener() as file, _explaining_damage("zip"), zipfile.ZipFile(file) as archive:
        parts = [part for part in archive.infolist() if not part.filename.endswith("/")]
    sizes = {part.filename: part.file_size for part in parts}
    if _OFFICE_PARTS & set(sizes):
        check_bytes(sum(sizes.values()), UNPACKED)
        return None
    members = [name for name in sizes if not _SYSTEM_EXTRA.search(name)]
    if not members:
        raise InputError("the zip archive is empty.")
    if wanted is None:
        found = [name for name in members if not _DOCUMENT.search(name)] or members
    elif not (found := _named(wanted, members)):
        raise unknown("member", wanted, members, f"The archive holds {listed(members)}.")
    if len(found) > 1 and not all(name.endswith(".npy") for name in found):
        raise InputError(f"the zip archive holds {listed(found)}. Choose one with --member.")
    check_bytes(sizes[found[0]], UNPACKED)
    return found[0]


def _named(wanted: str, members: list[str]) -> list[str]:
    """By its whole path, or else by its last part in any letter case."""
    if wanted in members:
        return [wanted]
    return [name for name in members if PurePosixPath(name).name.casefold() == wanted.casefold()]


def stated_size(opener: Opener, kind: str) -> int:
    """The unpacked size that the file states at its end, which spares unpacking a gigabyte.

    It is no more than the true size, and 0 if none is stated, as in bz2.
    """
    with opener() as file:
        if not file.seekable() or (size := file.seek(0, io.SEEK_END)) < 2 * XZ_FOOTER_BYTES:
            return 0
        if kind == "gzip":
            return _gzip_size(file, size)
        return _xz_size(file, size) if kind == "xz" else 0


def _gzip_size(file: IO[bytes], size: int) -> int:
    """A file that is cut off ends in any number, so it must agree with how the start unpacks."""
    file.seek(size - 4)
    stated = int.from_bytes(file.read(4), "little")
    file.seek(0)
    sample = file.read(GZIP_SAMPLE_BYTES)
    try:
        ratio = len(zlib.decompressobj(wbits=31).decompress(sample)) / len(sample)
    except zlib.error:
        return 0
    return stated if stated < 1.25 * ratio * size else 0


def _xz_size(file: IO[bytes], size: int) -> int:
    """The index before the footer has a count, then each block's packed and unpacked size."""
    file.seek(size - XZ_FOOTER_BYTES)
    footer = file.read()
    length = 4 * (int.from_bytes(footer[4:8], "little") + 1)
    if not footer.endswith(b"YZ") or length > min(CHUNK_BYTES, size - XZ_FOOTER_BYTES):
        return 0
    file.seek(size - XZ_FOOTER_BYTES - length)
    index, checksum = file.read(length - 4), int.from_bytes(file.read(4), "little")
    return sum(list(_varints(index))[3::2]) if zlib.crc32(index) == checksum else 0


def _varints(content: bytes) -> Iterator[int]:
    number = shift = 0
    for byte in content:
        number, shift = number | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            yield number
            number = shift = 0
