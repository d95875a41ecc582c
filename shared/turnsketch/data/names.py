"""Text ids: the 64-bit hash that stands for each, and the table that gives the text back."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.base.hashing import derive_key
from turnsketch.data.edge_name import decoded_name

if TYPE_CHECKING:
    import polars as pl

    from turnsketch.kernels.names import NameRows

_KEY = derive_key(0, "text-id")
_SPARE_BYTES = 8
"""Hashing reads eight bytes at a time, so the text must go on past the last name."""


class Names(Mapping[int, str]):
    """The text behind ids, in flat arrays, since a dict would cost more than reading the file.

    Its hash table is built on first use, and only then is numba imported.
    """

    are_withheld = False
    """The user turned names off, so none is to be made for an edge either."""
    edge_span: int | None = None
    """Set if ids are the hashes of edges. One that has no name may be between vertices below this number."""

    def __init__(
        self,
        ids: Sequence[int] | Column = (),
        lengths: Sequence[int] | Column = (),
        text: bytes | memoryview = b"",
    ) -> None:
        """`text` is the UTF-8 names, end to end. An id may be given many times."""
        self._ids = np.require(ids, np.int64, ["C", "W"])
        self._offsets = np.zeros(len(lengths) + 1, np.int64)
        np.cumsum(lengths, dtype=np.int64, out=self._offsets[1:])
        self._text = np.zeros(len(text) + _SPARE_BYTES, np.uint8)
        self._text[: len(text)] = np.frombuffer(text, np.uint8)
        self._count = len(self._ids)
        self._table: Column | None = None

    @classmethod
    def of(cls, names: Mapping[int, str] | None) -> "Names":
        if isinstance(names, Names):
            return names
        try:
            texts = [name.encode() for name in (names or {}).values()]
            ids = [key - 2**64 if key >= 2**63 else key for key in names or {}]
            return cls(ids, [len(text) for text in texts], b"".join(texts))
        except (AttributeError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"names must map 64-bit ids to text: {error}") from error

    @classmethod
    def withheld(cls) -> "Names":
        names = cls()
        names.are_withheld = True
        return names

    @classmethod
    def hashed(cls, texts: "pl.Series") -> tuple[Column, "Names"]:
        """The id of each text, and the names behind them."""
        import polars as pl

        joined = texts.str.join("").cast(pl.Binary).item()
        if not joined.isascii():  # An accent may be stored with its letter or after it.
            texts = texts.str.normalize("NFC")
            joined = texts.str.join("").cast(pl.Binary).item()
        return cls.hashed_bytes(texts.str.len_bytes().to_numpy(), joined)

    @classmethod
    def hashed_bytes(cls, lengths: Column, text: bytes) -> tuple[Column, "Names"]:
        """The same as `hashed`, for UTF-8 names that lie end to end and are already in the normal form NFC."""
        from turnsketch.kernels.names import hash_texts

        names = cls(np.empty(len(lengths), np.int64), lengths, text)
        hash_texts(_KEY, names._text, names._offsets, names._ids)
        return names._ids, names

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> "Names":
        """The names that `state()` gave. Kernels check no bounds, so the arrays are checked here."""
        if not state:
            return cls()
        ids, lengths, text = (state.get(field) for field in ("ids", "lengths", "text"))
        if isinstance(ids, np.ndarray) and isinstance(lengths, np.ndarray) and isinstance(text, bytes):
            sizes = lengths.astype(np.int64)
            in_range = np.all((sizes >= 0) & (sizes <= len(text))) and sizes.sum() == len(text)
            if in_range and ids.shape == sizes.shape == (ids.size,):
                return cls.withheld() if state.get("withheld") else cls(ids, sizes, text)
        raise ValueError("its names are damaged")

    def state(self, ids: Column | None = None) -> dict[str, Any]:
        """The names of `ids` as plain data, each once. By default it has all names, in the order of their ids."""
        if self.are_withheld and not self:
            return {"ids": self._ids[:0], "lengths": self._ids[:0], "text": b"", "withheld": True}
        chosen = Names()
        chosen.adopt(self, np.sort(self._ids[: self._count]) if ids is None else ids)
        if not chosen:
            return {}
        offsets = chosen._offsets[: chosen._count + 1]
        text = chosen._text[: offsets[-1]].tobytes()
        return {"ids": chosen._ids[: chosen._count], "lengths": np.diff(offsets), "text": text}

    def adopt(self, other: "Names", ids: Column | None = None) -> None:
        """Add the names that `other` has for `ids`, by default all."""
        self.are_withheld |= other.are_withheld
        self._note_edges(other.edge_span)
        if not other:
            return
        wanted = np.arange(other._count) if ids is None else other.rows_of(ids)
        while len(wanted := self._append(other, wanted)):
            self._make_room(other._length_of(wanted[0]))

    def rows_of(self, ids: Column) -> Column:
        """A row that holds each of these ids, or −1."""
        if not self:
            return np.full(len(ids), -1)
        if ids.flags.c_contiguous and np.may_share_memory(ids, self._ids):
            # A reader's columns are slices of this very array, so nothing need be looked up.
            first = (ids.ctypes.data - self._ids.ctypes.data) // ids.itemsize
            if 0 <= first <= self._count - len(ids):
                return np.arange(first, first + len(ids))
        from turnsketch.kernels.names import find_rows

        rows = np.empty(len(ids), np.int64)
        find_rows(self._rows(), np.array(ids, np.int64), rows)
        return rows

    def unindexed_rows(self) -> "NameRows":
        """The arrays, for a kernel that is told which rows to read."""
        from turnsketch.kernels.names import NameRows

        return NameRows(self._ids, self._offsets, self._text, table=np.zeros(0, np.int64))

    def __getitem__(self, key: int) -> str:
        is_id = isinstance(key, int | np.integer) and -(2**63) <= key < 2**63
        if self and is_id and (row := self.rows_of(np.array([key], np.int64))[0]) >= 0:
            start, end = self._offsets[row : row + 2]
            return decoded_name(self._text[start:end].tobytes())
        raise KeyError(key)

    def __iter__(self) -> Iterator[int]:
        return iter(dict.fromkeys(self._ids[: self._count].tolist()))

    def __len__(self) -> int:
        return int(np.count_nonzero(self._rows().table)) if self else 0

    def __bool__(self) -> bool:
        return self._count > 0

    def __repr__(self) -> str:
        return f"<{len(self):,} names>"

    def _rows(self) -> "NameRows":
        from turnsketch.kernels.names import NameRows, index_names
        from turnsketch.kernels.table import new_table

        if self._table is None:
            table = new_table(len(self._ids))
            index_names(NameRows(self._ids, self._offsets, self._text, table), self._count)
            self._table = table
        return NameRows(self._ids, self._offsets, self._text, self._table)

    def _note_edges(self, span: int | None) -> None:
        if span is not None:
            self.edge_span = max(span, self.edge_span or 0)

    def _length_of(self, row: int) -> int:
        return int(self._offsets[row + 1] - self._offsets[row])

    def _append(self, other: "Names", wanted: Column, longest: int = sys.maxsize) -> Column:
        """Add these rows of `other`, up to a name that has no room or is too long. Returns the rows that are left."""
        from turnsketch.kernels.names import append_names

        done, self._count = append_names(other.unindexed_rows(), wanted, self._rows(), self._count, longest)
        return wanted[done:]

    def _make_room(self, length: int) -> None:
        """Make room for one more name, of `length` bytes."""
        from turnsketch.kernels.arrays import capacity_for

        self._grow(capacity_for(self._count + 1), capacity_for(int(self._offsets[self._count]) + length))

    def _grow(self, rows: int, text_bytes: int) -> None:
        from turnsketch.kernels.arrays import extended

        if rows > len(self._ids):
            self._table = None
            self._ids, self._offsets = extended(self._ids, rows), extended(self._offsets, rows + 1)
        if text_bytes > len(self._text):
            self._text = extended(self._text, text_bytes)
