"""Turn the bytes of a text file into UTF-8, whatever its compression, encoding and line ends.

Text stays in bytes for as long as possible, because the fast parser takes bytes.
"""

import bz2
import codecs
import gzip
import io
import lzma
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from fishdata.errors import InputError

from .limits import MAX_LINE_BYTES

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FIRST_BLOCK_BYTES = 1 << 18  # The first block is small, so that a look at the first rows is cheap.
BLOCK_BYTES = 1 << 22


@dataclass(frozen=True)
class Text:
    """A text file, or text in memory, served as UTF-8 in blocks of whole lines."""

    where: str
    content: Path | bytes
    encoding: str | None = None

    @property
    def stored_bytes(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    def blocks(self, on_read: Callable[[int], None] = lambda position: None) -> Iterator[bytes]:
        """Yield the text in blocks. ``on_read`` is told how many stored bytes have been read so far."""
        with self._open() as stored:
            read = self._utf8_reader(stored)
            rest = b""  # This is the start of a line that the next piece completes.
            piece = read(FIRST_BLOCK_BYTES).removeprefix(codecs.BOM_UTF8)
            while piece:
                # A final \r may be half of \r\n, so it cannot end a block.
                end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
                if end:
                    yield b"".join((rest, memoryview(piece)[:end]))
                    rest = b""
                rest += piece[end:]
                if len(rest) > MAX_LINE_BYTES:
                    raise InputError(
                        f"{self.where}: a line is longer than {MAX_LINE_BYTES >> 20} MB, so this is not a "
                        "table. Give the tracker's export."
                    )
                piece = read(BLOCK_BYTES)
                on_read(stored.tell())
            if rest := rest.rstrip(b"\x1a"):  # DOS programs end a file with this byte.
                yield rest

    def head(self, size: int) -> bytes:
        """Return the first bytes, whether or not they end a line."""
        with self._open() as stored:
            return self._utf8_reader(stored)(size).removeprefix(codecs.BOM_UTF8)

    def whole(self, limit: int) -> str:
        """Return all of the text, and refuse it if it is longer than ``limit`` bytes."""
        content = self.head(limit + len(codecs.BOM_UTF8) + 1)
        if len(content) > limit:
            raise InputError(
                f"{self.where}: over the limit of {limit >> 20} MB for this format. Save it as CSV."
            )
        return decode(content)

    def _open(self) -> IO[bytes]:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open("rb")

    def _utf8_reader(self, stored: IO[bytes]) -> Callable[[int], bytes]:
        """Return a function that reads about so many bytes. Text of unknown encoding is left to `decode`."""
        stream = _decompressed(stored)
        start = stream.read(512)
        stream.seek(0)
        encoding = self.encoding or _wide_encoding(start)
        if encoding is None:
            return stream.read
        decoder = codecs.getincrementaldecoder(encoding)()

        def read(size: int) -> bytes:
            piece = stream.read(size)
            try:
                return decoder.decode(piece, final=not piece).encode()
            except UnicodeError as error:
                raise InputError(
                    f"{self.where}: this is not valid {encoding} text. Name its encoding with --encoding."
                ) from error

        return read


def decode(line: bytes) -> str:
    """Decode UTF-8, or else Windows-1252. A wrong guess can garble only names, as digits never differ."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return line.decode(encoding).removeprefix("\ufeff")
        except UnicodeDecodeError:
            continue
    return line.decode("latin-1")


def as_string(value: Any) -> str:
    """Return any value as text. Binary files often hold their text as bytes."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _decompressed(stored: IO[bytes]) -> IO[bytes]:
    start = stored.read(6)
    stored.seek(0)
    opener = next((opener for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic)), None)
    return opener(stored) if opener else stored


def _wide_encoding(start: bytes) -> str | None:
    """Recognize UTF-16 or UTF-32 by a byte-order mark, or UTF-16 by the zero byte beside every digit."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 3 and min(even_zeros, odd_zeros) < len(start) / 20:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None
