"""Any file as text: decompressed, decoded, and with "\\n" for every line end."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, TypeAlias

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats.messages import warn

PathLike: TypeAlias = str | os.PathLike[str]

CHUNK_BYTES = 2**20
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NOT_PLAIN_TEXT = {
    b"PK\x03\x04": "a zip archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Marks turn up inside files that were joined with cat; DOS ended a file with Ctrl-Z.
# Some programs leave a NUL at the end of a note.
_INVISIBLE = "\ufeff\u200b\x1a\0"
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f\x7f]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # in what was saved from a terminal
_HOLE = "\0" * 16
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def is_standard_input(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.fspath(source) == "-"


def describe(path: PathLike) -> str:
    """What messages call the file."""
    return "standard input" if is_standard_input(path) else os.fspath(path)


def read_text(path: PathLike) -> str:
    """Read a whole file, or standard input for "-"."""
    return "".join(read_chunks(path, limits.ALIGNMENT_BYTES))


def read_chunks(path: PathLike, byte_limit: int) -> Iterator[str]:
    """Read a file piece by piece."""
    origin = describe(path)
    try:
        yield from _decode(_read_bytes(path, byte_limit), origin)
    except FileNotFoundError:
        raise InputError(f"{origin}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{origin}: this is a folder. Name a file in it.") from None
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{origin}: cannot be read: {error.strerror}.") from None
        raise InputError(
            f"{origin}: the compressed data are truncated or damaged. Copy the file again."
        ) from None
    except UnicodeError:
        raise InputError(
            f"{origin}: the Unicode text is truncated or damaged. Save the file again as UTF-8."
        ) from None


def clean_string(text: str) -> str:
    """Treat text given in memory as a file's would be."""
    return _clean(io.StringIO(text, newline=None).read())


def _clean(text: str) -> str:
    """Drop invisible characters and make no-break spaces plain."""
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text.replace("\xa0", " ")


def _read_bytes(path: PathLike, limit: int) -> Iterator[bytes]:
    origin = describe(path)
    with ExitStack() as stack:
        stream: Any
        if is_standard_input(path):
            stream = sys.stdin.buffer
        else:
            stream = stack.enter_context(open(os.path.expanduser(path), "rb"))
            limits.enforce(os.fstat(stream.fileno()).st_size, limit, "bytes", origin)
        stream = _Rewound(stream)
        for magic, decompress in _DECOMPRESSORS.items():
            if stream.head.startswith(magic):
                stream = stack.enter_context(decompress(stream))
                break
        size = 0
        while chunk := stream.read(CHUNK_BYTES):
            size += len(chunk)
            limits.enforce(size, limit, "bytes once decompressed", origin)
            yield chunk


class _Rewound:
    """A stream whose first bytes can be looked at and then read, even from a pipe."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self.stream = stream
        self.head = stream.read(8)

    def read(self, size: int) -> bytes:
        start, self.head = self.head[:size], self.head[size:]
        return start + self.stream.read(size - len(start))


def _decode(chunks: Iterator[bytes], origin: str) -> Iterator[str]:
    chunk = next(chunks, b"")
    for magic, kind in _NOT_PLAIN_TEXT.items():
        if chunk.startswith(magic):
            raise InputError(f"{origin}: this is {kind}. Unpack it, or save it as plain text.")
    encoding = _encoding(chunk)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    guessed = False
    while True:
        text = decoder.decode(chunk, final=not chunk)
        if "\0" in text:
            _require_text(text, origin)
        if not text.isascii() and _NOT_UTF8.search(text):
            text = text.translate(_WINDOWS_1252)
            if not guessed:
                warn(
                    f"{origin} is not UTF-8 and was read as Windows-1252. "
                    "If names look wrong, save it as UTF-8."
                )
            guessed = True
        yield _clean(text)
        if not chunk:
            return
        chunk = next(chunks, b"")


def _require_text(text: str, origin: str) -> None:
    """Of a piece with NULs. A few do no harm, but a stretch of them stands where data were."""
    is_holed = _HOLE in text
    if len(_CONTROL.findall(text)) > len(text) / 100 or (
        not is_holed and text.count("\0") > max(len(text) / 10, 3)
    ):
        raise InputError(f"{origin}: this is binary data. Export it as plain text.")
    if is_holed:
        raise InputError(
            f"{origin}: it has a stretch of zero bytes, so it is binary data, or was damaged by a "
            "crash or a failed copy. Copy it again, or export it as plain text."
        )


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = start[0:200:2], start[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"
