"""Making one call of the several rows that a switch writes for it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..compiled.arrays import Array
from .file_reader import FileRows, if_whole
from .sources import Strings


def codes_of(columns: Iterable[Strings]) -> tuple[Array, Strings]:
    """A number for each cell, and the distinct texts that the numbers stand for."""
    encoded = pc.dictionary_encode(pa.chunked_array(columns).cast(pa.large_string()).combine_chunks())
    return np.asarray(encoded.indices), encoded.dictionary


def _endings(text: Strings) -> Array:
    """The last eight bytes of each value, as a number: 0 for a blank. Channels and ids differ in how they end."""
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int32, len(text) + 1, 4 * text.offset)
    padded = np.concatenate([np.zeros(8, np.uint8), np.frombuffer(data or b"", np.uint8)])
    words = np.ndarray((len(padded) - 7,), "<u8", padded, strides=(1,))[ends[1:]]
    return np.asarray(words >> (8 * (8 - np.minimum(np.diff(ends), 8))).astype(np.uint64))


def merge_rows(files: list[FileRows], start: Array, holding: Array) -> Array:
    """Stretch each call's first row over its others, which are returned.

    Rows are of one call if they share a channel and a unique id. Without an id they must overlap too, as the name
    of a channel is used again.
    """
    endings = np.concatenate([_endings(file.channel) for file in files if len(file.channel)])
    ordered = np.sort(endings[endings > 0], kind="stable")
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    rows = np.flatnonzero(np.isin(endings, repeated))  # only these can share a call, and they are often few
    if not len(rows):
        return rows
    channels = pa.chunked_array([file.channel for file in files]).take(rows)
    identities = pa.chunked_array([file.identity for file in files]).take(rows)
    channel, _ = codes_of(channels.chunks)
    identity, ids = codes_of(if_whole(identities).chunks)
    order = np.lexsort((start[rows], identity, channel))
    rows, channel, identity = rows[order], channel[order], identity[order]
    is_new = np.append(True, (np.diff(channel) != 0) | (np.diff(identity) != 0))
    begin = start[rows]
    end = start[rows] + holding[rows]
    reach = pd.Series(end).groupby(np.cumsum(is_new)).cummax().to_numpy()
    has_no_id = np.asarray(pc.equal(ids, ""))[identity[1:]]
    is_new[1:] |= has_no_id & (begin[1:] >= reach[:-1]) & (begin[1:] > begin[:-1])
    firsts = np.flatnonzero(is_new)
    holding[rows[firsts]] = np.maximum.reduceat(end, firsts) - begin[firsts]
    return np.asarray(rows[~is_new])
