"""From a file's bytes to text: compression, encodings and the limits on size."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from etasbook._progress import tick
from etasbook.errors import EtasError

MAX_EVENTS = 10_000_000
MAX_BYTES = 4 * 2**30  # after decompression
MAX_PREAMBLE = 1000  # lines above the header
_BLOCK = 2**20  # no line of a table is longer
GUESSED_ENCODING = (
    "the text is not UTF-8 and was read as Windows-1252, which can garble names but not numbers; "
    "--encoding (encoding= in Python) chooses another, such as gbk, cp1251 or shift_jis"
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF file",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh9": "compressed with bzip2",
}


def _as_windows(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("etasbook-windows", _as_windows)


@contextmanager
def open_bytes(source: str | os.PathLike[str] | IO[Any]) -> Iterator[IO[bytes]]:
    """A seekable stream of the bytes of a path or an open file, unpacked if they are gzipped."""
    with ExitStack() as stack:
        try:
            stream: Any = source
            if isinstance(source, str | os.PathLike):
                stream = stack.enter_context(Path(source).expanduser().open("rb"))
            if stream is source or not stream.seekable():
                content = stream.read()
                stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
            if peek(stream).startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.open(stream))
            yield stream
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise EtasError("the compressed file is damaged or cut short") from None
        except UnicodeError as error:
            raise EtasError(
                f"the text cannot be decoded ({error}); set --encoding (encoding= in Python)"
            ) from None
        except OSError as error:
            raise EtasError(f"cannot be read: {error.strerror or error}") from None


def peek(stream: IO[bytes]) -> bytes:
    """The first bytes of a stream, which is left at its start."""
    stream.seek(0)
    head = stream.read(4096)
    stream.seek(0)
    return head


def decode(stream: IO[bytes], encoding: str | None, notes: list[str]) -> tuple[IO[str], str]:
    """The stream as text, and its markup: "xml", "json" or none.

    One quick pass over the file comes first, to refuse one that is too large before parsing it.
    """
    head = peek(stream)
    for magic, kind in _FOREIGN.items():
        if head.startswith(magic):
            raise EtasError(f"this is {kind}; save it as CSV or xlsx")
    encoding = _marked_encoding(head) or encoding or _declared_encoding(head)
    try:
        start = head.decode(encoding or "utf-8", "replace").lstrip()
    except LookupError:
        raise EtasError(f"{encoding!r} is not an encoding; try utf-8, cp1251 or gbk") from None
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise EtasError("this is not a text file; save the catalog as CSV or xlsx")
    is_xml = bool(re.match(r"<(\?xml|!|html|(\w+:)?(quakeml|seiscomp))", start, re.IGNORECASE))
    is_json = bool(re.match(r'\{|\[\s*[\[{"]', start))
    is_utf8 = _scan(stream, is_xml or is_json)
    if encoding is None and not is_utf8:
        notes.append(GUESSED_ENCODING)
    errors = "strict" if encoding else "etasbook-windows"
    return io.TextIOWrapper(stream, encoding or "utf-8", errors), "xml" * is_xml + "json" * is_json


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:  # UTF-16 with no mark: every other byte is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared_encoding(head: bytes) -> str | None:
    match = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", head)
    if match and not match[1].lower().startswith((b"utf", b"us-ascii")):
        return match[1].decode()
    return None


def _scan(stream: IO[bytes], is_markup: bool) -> bool:
    """Enforce the limits on size, and tell whether the bytes are valid UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    size, records, is_utf8 = 0, 0, True
    while block := stream.read(_BLOCK):
        size += len(block)
        tick()
        found = block.count(b"</event>") if is_markup else block.count(b"\n") or block.count(b"\r")
        records += found
        if not is_markup and not found and len(block) == _BLOCK:
            raise EtasError("a line is over a megabyte long, so this is not a table of events")
        check_size(records - MAX_PREAMBLE, size)
        try:
            if is_utf8:
                decoder.decode(block)
        except UnicodeDecodeError:
            is_utf8 = False
    stream.seek(0)
    return is_utf8


def check_size(n_rows: int, n_bytes: int = 0) -> None:
    """Refuse input beyond the limits."""
    if n_rows > MAX_EVENTS or n_bytes > MAX_BYTES:
        raise EtasError(
            f"a catalog may have {MAX_EVENTS:,} rows and a file {MAX_BYTES / 2**30:g} GB at most; "
            "select a region, a period or a magnitude range first"
        )
