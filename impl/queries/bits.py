"""Queries and rows as integers, as bit matrices and as arrays of indices."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from spec.errors import InputError
from spec.queries import Query, coordinates


def words(strings: Sequence[int], length: int) -> NDArray[np.uint64]:
    """Bit strings of `length` bits as rows of 64-bit words, lowest first."""
    if length <= 64:
        return np.array(strings, dtype=np.uint64).reshape(-1, 1)
    count = -(-length // 64)
    joined = b"".join(string.to_bytes(8 * count, "little") for string in strings)
    return np.frombuffer(joined, dtype="<u8").reshape(-1, count)


def bit_matrix(strings: Sequence[int], length: int) -> NDArray[np.bool_]:
    """Bit strings as the rows of a Boolean matrix."""
    octets = words(strings, length).astype("<u8", copy=False).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=length, bitorder="little").view(np.bool_)


def strings(bits: NDArray[np.bool_]) -> list[Query]:
    """The bit strings that the rows of a Boolean matrix spell, lowest bit first."""
    packed = np.packbits(bits, axis=1, bitorder="little")
    joined, step = packed.tobytes(), packed.shape[1]
    return [int.from_bytes(joined[i : i + step], "little") for i in range(0, len(joined), step)]


def odd_overlaps(queries: Sequence[int], items: Sequence[int], length: int) -> NDArray[np.bool_]:
    """The predicate of parities, with a row for each query and a column for each item."""
    folded = np.zeros((len(queries), len(items)), dtype=np.uint64)
    for query_word, item_word in zip(words(queries, length).T, words(items, length).T, strict=True):
        folded ^= query_word[:, None] & item_word
    return (np.bitwise_count(folded) & 1).astype(np.bool_)


def require_strings(queries: Sequence[Query], length: int) -> None:
    """Refuse a query that is no string of this many bits."""
    if len(queries) and (min(queries) < 0 or int(max(queries)) >> length):
        raise InputError(f"A query is not a string of {length} bits. Ask queries of this class.")


def masks(conjunctions: NDArray[np.int64]) -> list[Query]:
    """The queries that the rows of an (m, j) array of column indices stand for."""
    combined = np.zeros(len(conjunctions), dtype=object)
    for indices in conjunctions.T:
        combined |= 1 << indices.astype(object)
    return list(combined)


def by_length(queries: Sequence[Query]) -> Iterator[tuple[list[int], NDArray[np.int64]]]:
    """The inverse of `masks`: for each length, the queries' positions and their index array."""
    positions: defaultdict[int, list[int]] = defaultdict(list)
    for position, query in enumerate(queries):
        positions[query.bit_count()].append(position)
    for group in positions.values():
        yield group, np.array([coordinates(queries[p]) for p in group], dtype=np.int64)
