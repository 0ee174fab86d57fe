"""The unpacked size that a compressed file states at its end. It spares unpacking a gigabyte."""

import io
import zlib
from collections.abc import Iterator
from typing import IO

from cgbench.data.limits import CHUNK_BYTES
from cgbench.data.user.unpacking.streams import Opener

XZ_FOOTER_BYTES = 12
GZIP_SAMPLE_BYTES = 2**16


def stated_size(opener: Opener, kind: str) -> int:
    """No more than the true size, and 0 if none is stated, as in bz2."""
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
