"""A file's bytes as streams. It is read more than once, so that it is never in memory whole."""

import io
from collections.abc import Callable, Generator
from pathlib import Path
from typing import IO, Any

from cgbench.data.limits import CHUNK_BYTES

Opener = Callable[[], IO[bytes]]  # Each call starts at the first byte.


class _Watched(io.RawIOBase):
    def __init__(self, file: IO[bytes], on_read: Callable[[int], None]) -> None:
        self._file = file
        self._on_read = on_read

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        size = self._file.readinto(buffer)  # type: ignore[attr-defined]
        self._on_read(self._file.tell())
        return size

    def close(self) -> None:
        self._file.close()
        super().close()


def watched(opener: Opener, on_read: Callable[[int], None]) -> Opener:
    """`on_read` hears how far into the file each read has come."""
    return lambda: io.BufferedReader(_Watched(opener(), on_read))


def of_file(path: Path) -> Opener:
    return lambda: path.open("rb")


def of_bytes(content: bytes) -> Opener:
    return lambda: io.BytesIO(content)


def chunks(opener: Opener) -> Generator[bytes, None, None]:
    with opener() as stream:
        while chunk := stream.read(CHUNK_BYTES):
            yield chunk


def first_bytes(opener: Opener, size: int) -> bytes:
    with opener() as stream:
        return stream.read(size)


def seekable(opener: Opener) -> Opener:
    """For the formats that are read from their end, which a stream being unpacked cannot do."""
    with opener() as stream:
        return opener if stream.seekable() else of_bytes(stream.read())
