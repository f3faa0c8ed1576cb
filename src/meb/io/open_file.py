"""An open file, with decompression and its limits."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from meb.errors import InputError
from meb.io import limits
from meb.io.failures import reading_as

_COMPRESSED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


@dataclass(frozen=True)
class File:
    """An open file. `stream` gives its decompressed bytes, and `raw` the `size` bytes on disk."""

    name: str
    path: Path
    size: int
    raw: IO[bytes]
    stream: IO[bytes]
    handles: ExitStack  # What a format's library has opened, to be closed with the file.

    @property
    def is_compressed(self) -> bool:
        """Whether `stream` decompresses."""
        return self.stream is not self.raw

    @property
    def is_plain(self) -> bool:
        """Whether `path` leads to these very bytes, so that a library may open it itself."""
        return not self.is_compressed and not isinstance(self.raw, io.BytesIO)

    def head(self, count: int) -> bytes:
        """Return the first bytes, and go back to the start."""
        with reading_as(self.name, "a compressed file" if self.is_compressed else "a file"):
            head = self.stream.read(count)
            self.stream.seek(0)
        return head

    def check_growth(self) -> None:
        """Refuse the file if what has been read of it has grown beyond the limits."""
        if self.is_compressed:
            limits.check_unpacked(self.name, self.stream.tell(), self.raw.tell())

    def check_start(self) -> None:
        """Decompress just enough to refuse an implausible file before any of it is parsed."""
        if self.is_compressed:
            with reading_as(self.name, "a compressed file"):
                self.stream.seek(limits.EXPANSION_ALLOWED_BELOW + 1)
                self.check_growth()
                self.stream.seek(0)

    def seekable(self) -> IO[bytes]:
        """Return the content for a library that jumps about in it."""
        if not self.is_compressed:
            return self.raw
        whole = io.BytesIO()
        with reading_as(self.name, "a compressed file"):
            while piece := self.stream.read(1 << 24):  # 16 MiB between checks of the limit.
                self.check_growth()
                whole.write(piece)
        whole.seek(0)
        return whole

    def archive(self) -> zipfile.ZipFile:
        """Return the content as a zip archive of an acceptable size."""
        with reading_as(self.name, "a zip archive, as .npz and .xlsx files are"):
            archive = zipfile.ZipFile(self.seekable())
        limits.check_unpacked(
            self.name, sum(item.file_size for item in archive.infolist()), self.size
        )
        return archive


@contextmanager
def opened(source: str | os.PathLike[str]) -> Iterator[File]:
    """Open a file that is not empty, and decompress it if its first bytes call for that."""
    name = os.fsdecode(source)
    try:
        path = Path(name).expanduser() if name.startswith("~/") else Path(name)
        if path.exists() and not path.is_file():
            raise InputError(f"{name} is a pipe or a device. Save the data in a file first.")
        raw = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the name and the folder.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{name} cannot be opened: {cause}. Check the name and rights.") from None
    with raw, ExitStack() as handles:
        yield file_of(name, path, os.fstat(raw.fileno()).st_size, raw, handles)


def file_of(name: str, path: Path, size: int, raw: IO[bytes], handles: ExitStack) -> File:
    """Return the file whose `size` bytes, which may be compressed, `raw` gives."""
    if not size:
        raise InputError(f"{name} is empty. Export the data again.")
    magic = raw.read(8)
    raw.seek(0)
    unpack = next((f for start, f in _COMPRESSED.items() if magic.startswith(start)), None)
    return File(name, path, size, raw, unpack(raw) if unpack else raw, handles)
