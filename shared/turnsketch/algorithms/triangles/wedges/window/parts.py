"""What a window adds to a sample, and how many bytes the two take."""

from typing import Annotated, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import sample, store
from turnsketch.algorithms.triangles.wedges.ranks import Chance
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.store import Edge, Pair, is_deletion
from turnsketch.algorithms.triangles.wedges.thinning import EdgeRates
from turnsketch.algorithms.triangles.wedges.window import earliest
from turnsketch.base.column import Column
from turnsketch.data.times import EARLIEST
from turnsketch.kernels import inline_helper
from turnsketch.kernels.records import dtype_of, new_record

LONG_AGO = EARLIEST - 1
"""Before any moment."""
SLICES = 8
"""The rates are reviewed this many times in each width."""
SLICES_IN_WINDOW = SLICES + 1
"""A window begins within one slice, and ends within another."""


class _Timed(TypedDict):
    moment: int
    """The latest among the edge's rows."""


class TimedEdge(_Timed, Edge):
    """The moment comes first. Otherwise numba takes this for a subtype of `Edge`, and warns as it compiles."""


class Window(TypedDict):
    width: int
    now: int
    newest: int
    """The latest moment of any row. A tick may have moved the clock further."""
    sampled_until: int
    """When sampling last ended. Edges up to this moment may be missing."""
    deletions: int
    """How many of the stored rows are deletions."""
    forgotten_until: int
    """Deletions up to this moment may have been dropped for want of room."""
    doubtful_until: int
    """Insertions up to this moment came so late that a forgotten deletion may have overruled them."""
    peak: int
    """The most edges that were ever stored."""


class Reviews(TypedDict):
    """What sampling keeps from one review of its rates to the next."""

    due: int
    """The start of the next slice."""
    swept_at: int
    planned_edges: float
    """The size of graph that the rates were last planned for."""
    grains: Annotated[NDArray[np.float64], f"{SLICES_IN_WINDOW}f8"]
    grains_until: Annotated[Column, f"{SLICES_IN_WINDOW}i8"]
    """For each recent slice: the most triangles that a sampled one stood for, and the slice's last moment."""


class Windowed(NamedTuple):
    sample: Sample
    """Its rows are `TimedEdge`s, and its stream is whole while every *new* edge is stored.

    A whole stream searches for no wedges, so the store's buckets are kept up only while sampling.
    """
    window: Window
    reviews: Reviews
    tree: Column
    """See `earliest`. It is kept up only while the stream is whole."""


class TimedUpdates(NamedTuple):
    u: Column
    v: Column
    delta: Column
    moments: Column


class Update(NamedTuple):
    pair: Pair
    rank: Chance
    moment: int
    inserts: bool


TIMED_EDGE = dtype_of(TimedEdge)


def new_windowed(key: int, budget: int, rows: int, width: int) -> Windowed:
    """A window with no edges. Its store must be indexed before it is used."""
    # Only an answer needs a tally, and it makes its own.
    edges = sample.new_sample(key, budget, 0)._replace(store=store.new_store(rows, budget, TIMED_EDGE))
    edges.stream["is_irregular"] = (
        True  # An edge that is not stored expires unseen, so only the census is right.
    )
    moments = dict.fromkeys(("now", "newest", "sampled_until", "forgotten_until", "doubtful_until"), LONG_AGO)
    return Windowed(
        edges,
        new_record(Window, width=width, **moments),
        new_record(Reviews, due=LONG_AGO, swept_at=LONG_AGO, grains=1, grains_until=LONG_AGO),
        earliest.new_tree(rows),
    )


def bytes_for(rows: int) -> int:
    """All that a window with this many rows allocates."""
    beside_store = sample.bytes_for(0) - store.bytes_for(0)
    records = dtype_of(Window).itemsize + dtype_of(Reviews).itemsize
    tree = earliest.nodes_for(rows) * np.dtype(np.int64).itemsize
    return store.bytes_for(rows, TIMED_EDGE) + tree + beside_store + records


@inline_helper
def timed_edge_in(windowed: Windowed, row: int) -> TimedEdge:
    return store.edge_in(windowed.sample.store, row)  # type: ignore[return-value]


@inline_helper
def start_of(window: Window) -> int:
    """This moment and all before it have expired."""
    return window["now"] - window["width"]


@inline_helper
def stored_edges(windowed: Windowed) -> int:
    return windowed.sample.store.fill["stored"] - windowed.window["deletions"]


@inline_helper
def overrules(stored: TimedEdge, moment: int, inserts: bool) -> bool:
    """Whether a stored row makes an update void. An insertion that is merely late still makes its edge the newest."""
    return moment < stored["moment"] and (is_deletion(stored) or not inserts)


@inline_helper
def add(windowed: Windowed, update: Update, rates: EdgeRates) -> None:
    """Store an update in the next row, which must be free."""
    held, window = windowed.sample.store, windowed.window
    store.draft(held, update.pair, update.rank)
    edge = timed_edge_in(windowed, held.fill["used_rows"])
    edge["anchor_rate"] = rates.anchor * update.inserts
    edge["arm_rate"] = rates.arm * update.inserts
    edge["witness_rate"] = rates.witness * update.inserts
    edge["moment"] = update.moment
    if windowed.sample.stream["is_whole"]:
        store.append_to_table(held)
    else:
        store.append(held)
    window["deletions"] += not update.inserts
    window["peak"] = max(window["peak"], stored_edges(windowed))


@inline_helper
def remove(windowed: Windowed, row: int) -> None:
    windowed.window["deletions"] -= is_deletion(timed_edge_in(windowed, row))
    if windowed.sample.stream["is_whole"]:
        store.vacate(windowed.sample.store, row)
    else:
        store.remove(windowed.sample.store, row)
