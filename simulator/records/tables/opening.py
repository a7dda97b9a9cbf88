"""From a file to the ways of reading it as a table: unpacked, decoded, and cut into blocks."""

import codecs
import gzip
import io
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.errors import ScenarioError
from ...basics.text import decode, wide_encoding
from .delimited import Delimited, count_of
from .sources import Source
from .workbooks import sheets_of

MOST_BYTES = 4_000_000_000  # of one file, unpacked
_BLOCK = 2**23  # bytes
_OPENING = 2**20  # bytes in which a header is looked for
_LONGEST_CELL = 2000  # lines
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"  # how such files begin
_NOT_TABLES = {
    (b"\xd0\xcf\x11\xe0",): "an old or a locked Excel workbook; save it as .xlsx or CSV",
    (b"%pdf",): "a PDF document; ask for the same table as CSV or .xlsx",
    (b"<?xml", b"<html", b"<!doctype", b"<table"): "a web page or XML; open it in a spreadsheet, and save it as CSV",
    (b'{"', b"[{", b"{\n", b"[\n", b"{\r", b"[\r"): "JSON; export it as CSV, or give it as a DataFrame in Python",
}


def _end_of_last_row(data: bytes) -> int:
    """Just past the last line break that is not within quotes. After a stray quote, any line break will do."""
    last = end = data.rfind(b"\n") + 1
    quotes = count_of(ord('"'), np.frombuffer(data, np.uint8, end))
    for _ in range(_LONGEST_CELL):
        if quotes % 2 == 0:
            return end or last
        start = data.rfind(b"\n", 0, end - 1) + 1
        quotes -= data.count(b'"', start, end)
        end = start
    return last


def _as_utf8(block: bytes) -> bytes:
    if b"\0" in block:
        block = block.replace(b"\0", b"")
    return block if block.isascii() else decode(block).encode()


class _File:
    """A file that can be read more than once, even if it is a pipe."""

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.name = name

    @cached_property
    def _piped(self) -> bytes:
        with self.path.open("rb") as pipe:
            return b"".join(self._within_limit(pipe))

    def _within_limit(self, stream: Any) -> Iterator[bytes]:
        """A chunk ends with a newline if it can, so that most are blocks as they stand."""
        size = 0
        while chunk := stream.read(_BLOCK) + stream.readline(_BLOCK):
            if (size := size + len(chunk)) > MOST_BYTES:
                raise ScenarioError(
                    f"{self.name}: is over the limit of {MOST_BYTES:,} bytes; split it into several files"
                )
            yield chunk

    def chunks(self) -> Iterator[bytes]:
        """Its bytes, unpacked."""
        try:
            with self.path.open("rb") if self.path.is_file() else io.BytesIO(self._piped) as file:
                is_packed = file.read(2) == _GZIP
                file.seek(0)
                yield from self._within_limit(gzip.GzipFile(fileobj=file) if is_packed else file)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise ScenarioError(f"{self.name}: is a damaged or unfinished gzip file; copy it again") from None
        except OSError as error:
            raise ScenarioError(f"{self.name}: cannot be read ({error.strerror}); check the path") from None

    @cached_property
    def start(self) -> bytes:
        return next(self.chunks(), b"")

    def _narrow_chunks(self) -> Iterator[bytes]:
        """Its bytes, with a line break as one byte that is a newline."""
        chunks = self.chunks()
        sample = self.start[: 2**16]
        if wide := wide_encoding(sample):
            chunks = (text.encode() for text in codecs.iterdecode(chunks, wide, "replace"))
            sample = sample.replace(b"\0", b"")
        if b"\n" not in sample:
            return (chunk.replace(b"\r", b"\n") for chunk in chunks)
        if b"\r\r\n" in sample:  # as when Windows adds its own return to lines that have one
            return (chunk.replace(b"\r\r\n", b"\r\n") for chunk in chunks)
        return chunks

    def blocks(self) -> Generator[bytes, None, None]:
        """Its text in UTF-8, as blocks of whole rows."""
        rest = b""
        for chunk in self._narrow_chunks():
            data = rest + chunk
            end = _end_of_last_row(data) if len(data) >= _BLOCK / 8 else 0
            rest = data[end:]
            if end:
                yield _as_utf8(data[:end])
        if rest := _as_utf8(rest).rstrip(b"\x1a"):
            yield rest if rest.endswith(b"\n") else rest + b"\n"


def readings(path: Path, name: str) -> list[list[Source]]:
    """The tables of a file, each with the ways in which it might be read.

    A workbook has a table on each sheet. Text has one, which might be split at any delimiter that it holds.
    """
    file = _File(path, name)
    if file.start.startswith(_ZIP):
        return [[sheet] for sheet in sheets_of(b"".join(file.chunks()), name)]
    for beginnings, what in _NOT_TABLES.items():
        if file.start[:20].lower().startswith(beginnings):
            raise ScenarioError(f"{name}: is {what}")
    with closing(file.blocks()) as blocks:
        opening = next(blocks, b"")[:_OPENING].decode(errors="ignore")
    if not opening.strip():
        raise ScenarioError(f"{name}: is empty; check the file")
    delimiters = [mark for mark in "\t;|" if mark in opening[: 2**16]]
    lines = opening.split("\n")
    return [[Delimited(file.blocks, lines, delimiter) for delimiter in [*delimiters, ","]]]
