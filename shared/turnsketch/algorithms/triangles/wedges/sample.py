"""The parts of one shard's sample, and how many bytes they take."""

from typing import Any, NamedTuple, TypedDict

from turnsketch.algorithms.triangles.wedges import store, tally
from turnsketch.algorithms.triangles.wedges.ledger import Ledger
from turnsketch.algorithms.triangles.wedges.store import Fill, Store
from turnsketch.algorithms.triangles.wedges.tally import Shelf, Tally
from turnsketch.kernels.records import dtype_of, new_record

MAX_BUDGET = 2**27

_FEWEST_ROWS = 1024
_EDGES_PER_SPARE_ROW = 16
"""Spare rows let a full store take deletions and insertions for a while before it must close its gaps."""


class Stream(TypedDict):
    """What is known of the stream."""

    key: int
    """That of the hash of its vertices."""
    position: int
    edges: int
    """Insertions less deletions."""
    deletions: int
    faults: float
    """An estimate of the repeated insertions and the deletions of absent edges."""
    is_irregular: bool
    """There have been too many faults for the running estimate."""
    is_whole: bool
    """Every edge is stored."""


class Rates(TypedDict):
    """The rates for an edge that comes now, before its boost."""

    anchor: float
    arm: float
    witness: float
    lowest_anchor: float
    """The lowest that the anchor rate has ever been. Every live edge whose rank is below it is stored."""
    boost_per_load: float
    """An edge between two hubs may be in many triangles. Its *boost* is its lesser load times this, or 1."""


class Survey(TypedDict):
    """What the last thinning found out about the graph, from which the next rates are planned."""

    mean_boost: float
    wedges_per_anchor: float
    arms_per_anchor: float
    """What an anchor would have if the arm rate were 1. An arm that touches two anchors makes two wedges."""
    closing_edges: float
    """How many edges of the graph close a stored wedge."""


class Blending(TypedDict):
    """The last census, and what the next can be expected to be worth."""

    position: int
    deletions: int
    """The stream's position and its deletions at the last census."""
    share: float
    """The weight of the census in the last blend, from 0 to 1."""
    grain: float
    """How many triangles one in a census typically stands for."""
    insertions_at_grain: int
    """The stream's insertions when the grain was last worked out."""


class Estimates(NamedTuple):
    running: Ledger
    census: Ledger
    edges: Ledger
    """The edges of the graph, as the anchors estimate them."""
    blending: Blending
    tally: Tally


class Sample(NamedTuple):
    store: Store
    stream: Stream
    rates: Rates
    survey: Survey
    estimates: Estimates


_RECORDS: tuple[Any, ...] = Fill, Stream, Rates, Survey, Blending, Ledger, Ledger, Ledger


def new_sample(key: int, budget: int, rows: int) -> Sample:
    """A sample of no edges. Its store must be indexed before it is used."""
    return Sample(
        store.new_store(rows, budget),
        new_record(Stream, key=key, is_whole=True),
        new_record(Rates, anchor=1, arm=1, witness=1, lowest_anchor=1),
        new_record(Survey, mean_boost=1),
        Estimates(
            running=new_record(Ledger),
            census=new_record(Ledger),
            edges=new_record(Ledger),
            blending=new_record(Blending, grain=1),
            tally=tally.new_tally(rows),
        ),
    )


def capacities(budget: int) -> list[int]:
    """The numbers of rows through which a store doubles. It has the last before the budget can bind."""
    rows = [budget + budget // _EDGES_PER_SPARE_ROW + 1]
    while rows[0] >= 2 * _FEWEST_ROWS:
        rows.insert(0, rows[0] // 2)
    return rows


def bytes_for(rows: int) -> int:
    """All that a sample with this many rows allocates."""
    records = sum(dtype_of(record).itemsize for record in _RECORDS)
    return store.bytes_for(rows) + tally.shelves_for(rows) * dtype_of(Shelf).itemsize + records
