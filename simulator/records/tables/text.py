"""Work on whole columns of text, which Arrow holds."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.arrays import Array

Strings = Any  # a pyarrow array of strings, whole or in chunks
THREADS = min(pa.cpu_count(), 4)

# What databases write for a value that was never set.
_BLANKS = ("", "null", "none", "nan", "nat", "n/a", "na", "-", "\\n")
_NEVER = ("0000-00-00 00:00:00", "1970-01-01 00:00:00", "0001-01-01t00:00:00z", "0001-01-01t00:00:00.0000000+00:00")
_UNTIDY = " \t\r\xa0\u202f\ufeff'\"="
_MAY_BE_UNTIDY = np.isin(np.arange(256), list(_UNTIDY.encode()))  # for each byte
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_LONGEST_NAME = 256  # bytes, from the end, that a fingerprint takes in


def by_chunks(work: Callable[[Strings], Any], text: Strings) -> list[Any]:
    """Work on each chunk of a column, in threads. A long column is never copied whole."""
    chunks = text.chunks if isinstance(text, pa.ChunkedArray) else [text]
    if len(chunks) < 2:
        return [work(chunks[0] if chunks else pa.array([], pa.string()))]
    with ThreadPoolExecutor(THREADS) as threads:
        return list(threads.map(work, chunks))


def tidy(text: Strings) -> Strings:
    """Without the spaces, and the marks that keep a spreadsheet from reading a cell as a number."""
    return pa.chunked_array(by_chunks(_tidied, text))


def bytes_of(chunk: Strings) -> tuple[Array, Array]:
    """The bytes of some cells, and the bounds of each among them."""
    _, offsets, data = chunk.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset) if len(chunk) else np.zeros(1, np.int32)
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def _tidied(chunk: Strings) -> Strings:
    codes, bounds = bytes_of(chunk)
    if not len(codes):
        return chunk
    edges = codes.take(np.append(bounds, bounds - 1), mode="clip")
    return pc.utf8_trim(chunk, _UNTIDY) if _MAY_BE_UNTIDY[edges].any() else chunk


def is_blank(text: Strings) -> Array:
    return np.asarray(pc.is_in(pc.utf8_lower(text), pa.array(_BLANKS + _NEVER)))


def has_text(text: Strings) -> Array:
    return np.asarray(np.asarray(pc.binary_length(text)) > 0)


def found_in(text: Strings, regex: str) -> Array:
    return np.concatenate(by_chunks(lambda chunk: np.asarray(pc.match_substring_regex(chunk, regex)), text))


def encoded(text: Strings) -> tuple[Strings, Array]:
    """The different values, and the place of each cell among them."""
    parts = by_chunks(pc.dictionary_encode, text)
    whole = pa.chunked_array(parts).unify_dictionaries()
    return whole.chunk(0).dictionary, np.concatenate([np.asarray(part.indices) for part in whole.chunks])


def distinct(text: Strings) -> tuple[list[str], Array]:
    """The same, with the values as a list."""
    values, places = encoded(text)
    return values.to_pylist(), places


def _as_regex(pattern: str) -> str:
    """`*` stands for any text, and `?` for any character. All else is spelt by its code, and so stands for itself."""
    wildcards = {"*": ".*", "?": "."}
    return "".join(wildcards.get(character) or f"\\x{{{ord(character):x}}}" for character in pattern.strip())


def matching(patterns: Sequence[str], *spellings: Strings) -> Array:
    """Where a cell matches some pattern, and none of those that start with `!`, in any letter case.

    A cell that has several spellings matches if any of them does.
    """

    def matches(some: list[str]) -> Array:
        regex = f"(?is)^(?:{'|'.join(map(_as_regex, some))})$"
        return np.asarray(np.any([found_in(text, regex) for text in spellings], axis=0))

    barred = [pattern[1:] for pattern in patterns if pattern.startswith("!")]
    kept = matches([pattern for pattern in patterns if not pattern.startswith("!")] or ["*"])
    return kept & ~matches(barred) if barred else kept


def mixed(first: Array, *others: Array) -> Array:
    """One fingerprint for several numbers. It is 0 where the first is 0, which stands for "not known"."""
    digest = first.astype(np.uint64)
    for other in others:
        digest *= _ODD_MULTIPLIER
        digest ^= digest >> np.uint64(29)
        digest += other.astype(np.uint64)
    digest[first == 0] = 0
    return digest


def fingerprints(text: Strings) -> Array:
    """A 64-bit hash of each cell, and 0 for an empty one. Numbers sort far sooner than text, and take less room."""
    return np.concatenate(by_chunks(_hashed, text))


def _hashed(chunk: Strings) -> Array:
    """Take in each value eight bytes at a time, from its end."""
    codes, bounds = bytes_of(chunk)
    padded = np.concatenate([np.zeros(_LONGEST_NAME + 8, np.uint8), codes])
    words = np.ndarray((len(padded) - 7,), "<u8", padded, strides=(1,))
    lengths, ends = np.diff(bounds), bounds[1:].astype(np.intp)
    digest = lengths.astype(np.uint64)
    for done in range(0, min(lengths.max(initial=0), _LONGEST_NAME), 8):
        word = words[_LONGEST_NAME - done :][ends]
        if lengths.min() < done + 8:  # clear the bytes that belong to the cell before
            word >>= (8 * np.clip(done + 8 - lengths, 0, 8)).astype(np.uint64)
        word *= _ODD_MULTIPLIER + np.uint64(2 * done)
        word ^= word >> np.uint64(29)
        digest += word * _ODD_MULTIPLIER
    return digest
