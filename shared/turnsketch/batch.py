"""A batch: some consecutive updates of a stream, as columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from turnsketch.conditions import Kind
from turnsketch.errors import InputError
from turnsketch.hashing import derive_key, hash_pairs

Column = NDArray[np.int64]

COLUMN_NAMES: dict[Kind, tuple[str, ...]] = {"graph": ("u", "v", "delta"), "vector": ("index", "delta")}
BATCH_UPDATES = 1 << 17
"""The usual length of a batch: long enough to hide the cost of a call, short enough to stay in cache."""

_EDGE_INDEX_KEY = derive_key(0, "edge-index")
_LARGEST_EXACT_FLOAT = 2**53


@dataclass(frozen=True, eq=False)
class Batch:
    """Updates in order, as read-only int64 columns. Build one with `Batch.edges` or `Batch.vector`.

    An id from 2⁶³ to 2⁶⁴ − 1 is held as the negative number with the same bits.
    """

    kind: Kind
    columns: tuple[Column, ...]
    names: Mapping[int, str] = field(default_factory=dict)
    """The text behind ids that are hashes."""

    def __post_init__(self) -> None:
        labels = COLUMN_NAMES[self.kind]
        columns = tuple(_column(label, values) for label, values in zip(labels, self.columns, strict=True))
        if len({len(column) for column in columns}) > 1:
            lengths = ", ".join(f"{label} has {len(c):,}" for label, c in zip(labels, columns, strict=True))
            raise InputError(f"the columns differ in length: {lengths}")
        object.__setattr__(self, "columns", columns)

    @classmethod
    def edges(
        cls, u: ArrayLike, v: ArrayLike, delta: ArrayLike = 1, *, names: Mapping[int, str] | None = None
    ) -> Self:
        """Updates to the undirected edges `u[i]`–`v[i]`. One number as `delta` serves for all."""
        first = _column("u", u)
        return cls("graph", (first, _column("v", v), _deltas(delta, len(first))), names or {})

    @classmethod
    def vector(
        cls, index: ArrayLike, delta: ArrayLike = 1, *, names: Mapping[int, str] | None = None
    ) -> Self:
        """Updates to the counts of the items `index[i]`. One number as `delta` serves for all."""
        items = _column("index", index)
        return cls("vector", (items, _deltas(delta, len(items))), names or {})

    @classmethod
    def join(cls, batches: Sequence[Self]) -> Self:
        """One batch with the updates of all these, in order."""
        kinds = {batch.kind for batch in batches}
        if len(kinds) != 1:
            raise InputError("joining takes one or more batches of a single kind")
        columns = zip(*(batch.columns for batch in batches), strict=True)
        names = {key: name for batch in batches for key, name in batch.names.items()}
        return cls(kinds.pop(), tuple(np.concatenate(parts) for parts in columns), names)

    @property
    def u(self) -> Column:
        return self._named("u")

    @property
    def v(self) -> Column:
        return self._named("v")

    @property
    def index(self) -> Column:
        return self._named("index")

    @property
    def delta(self) -> Column:
        return self.columns[-1]

    def __len__(self) -> int:
        return len(self.delta)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Batch":
        columns = tuple(column[rows] for column in self.columns)
        used = np.unique(columns[:-1]).tolist() if self.names else []
        return Batch(self.kind, columns, {key: self.names[key] for key in used if key in self.names})

    def split(self, length: int = BATCH_UPDATES) -> Iterator["Batch"]:
        """The same updates in batches of at most `length`."""
        for start in range(0, len(self), length):
            yield self[start : start + length]

    def as_vector(self) -> "Batch":
        """These updates with each edge as one item, keyed by both its endpoints."""
        if self.kind == "vector":
            return self
        index = hash_pairs(_EDGE_INDEX_KEY, np.minimum(self.u, self.v), np.maximum(self.u, self.v))
        return Batch("vector", (index, self.delta))

    def require_indices_below(self, dimension: int, context: str) -> None:
        """Refuse the batch unless every index is from 0 to `dimension` − 1. `context` says why that is."""
        unsigned = self.index.view(np.uint64)
        if len(self) and unsigned.max() >= dimension:
            raise InputError(
                f"the index {self.index[np.argmax(unsigned >= dimension)]} is out of range: "
                f"{context}, indices go from 0 to {dimension - 1}"
            )

    def _named(self, label: str) -> Column:
        if label not in COLUMN_NAMES[self.kind]:
            raise AttributeError(f"a {self.kind} batch has no column {label!r}")
        return self.columns[COLUMN_NAMES[self.kind].index(label)]


def _deltas(delta: ArrayLike, length: int) -> Column:
    if isinstance(delta, Real):
        return np.full(length, _column("delta", [delta])[0])
    return _column("delta", delta)


def _column(label: str, values: Any) -> Column:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.empty((0, 0))
    if array.ndim != 1:
        raise InputError(f"{label} must be a one-dimensional sequence of integers")
    if array.dtype.kind == "f" and not hasattr(values, "dtype"):
        # numpy rounds a list to floats when its integers fit no single type.
        array = np.array(values, dtype=object)
    if not _all_fit(label, array):
        array = np.array([_integer(label, row, value) for row, value in enumerate(array.tolist())], np.int64)
    # Kernels are compiled per array type, so every column gets the same one.
    column = np.require(array, np.int64, ["C", "A"]).view()
    column.flags.writeable = False
    return column


def _all_fit(label: str, array: NDArray[Any]) -> bool:
    match array.dtype.kind:
        case "i":
            return True
        case "u":
            return label != "delta" or bool(array.max(initial=0) < 2**63)
        case "f":
            return bool(
                np.all((np.abs(array) < np.float64(_LARGEST_EXACT_FLOAT)) & (array == np.floor(array)))
            )
        case "m" | "M":
            raise InputError(f"{label} holds times, not integers")
    return False


def _integer(label: str, row: int, value: object) -> int:
    if isinstance(value, float) and value.is_integer():
        if abs(value) >= _LARGEST_EXACT_FLOAT:
            raise InputError(f"{label}[{row}] is {value!r}, a float too large to be exact: pass integers")
        return int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputError(f"{label}[{row}] is {value!r}, which is not a whole number")
    number = int(value)
    if not -(2**63) <= number < (2**63 if label == "delta" else 2**64):
        raise InputError(f"{label}[{row}] is {number}, which does not fit in 64 bits")
    return number - 2**64 if number >= 2**63 else number
