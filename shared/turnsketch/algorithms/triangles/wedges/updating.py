"""Takes updates into a sample."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import ledger, store
from turnsketch.algorithms.triangles.wedges.estimates import Sample, count_wedges
from turnsketch.algorithms.triangles.wedges.ledger import RUNNING, SEEDS
from turnsketch.algorithms.triangles.wedges.store import Pair, is_seed, mark_of, may_be_near, may_share
from turnsketch.algorithms.triangles.wedges.upkeep import boost, census_is_due, maintain
from turnsketch.base.column import Column
from turnsketch.kernels import as_index, as_signed, inline_helper, kernel, subroutine
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.integers import top_bits
from turnsketch.kernels.table import ABSENT

CHUNK = 500
DRAWS = np.dtype(
    [
        ("u_hash", "i8", CHUNK),
        ("v_hash", "i8", CHUNK),
        ("draw", "i8", CHUNK),
        ("rank", "f4", CHUNK),
        ("load", "i4", CHUNK),
    ]
)
"""Scratch space for a chunk of updates. `load` is the least at which an edge's boost could make it a seed."""

_RANK_UNIT = (1 - 2.0**-23) / 2**53
"""Even rounded to 32 bits, a rank stays below 1."""


class Updates(NamedTuple):
    first: Column
    second: Column
    delta: Column


@kernel
def update(sample: Sample, updates: Updates, start: int, may_grow: bool, scratch: NDArray[Any]) -> int:
    """Returns where it stopped: at the end, or with `may_grow` where the store is out of rows."""
    gauges = sample.gauges[0]
    while start < len(updates.delta):
        # Chunks follow the stream, not its batches, since a census falls due only between them.
        end = min(start + CHUNK - gauges["position"] % CHUNK, len(updates.delta))
        chunk = Updates(updates.first[start:end], updates.second[start:end], updates.delta[start:end])
        _draw(gauges, chunk, scratch[0])
        done = _take(sample, chunk, scratch[0])
        gauges["position"] += done
        start += done
        if (
            start < end
            and may_grow
            and gauges["used"] == len(sample.store.rows)
            and 2 * gauges["stored"] > gauges["used"]
        ):
            break
        if start < end or (gauges["position"] % CHUNK == 0 and census_is_due(gauges)):
            maintain(sample)
    return start


@subroutine
def _draw(gauges: Any, chunk: Updates, draws: Any) -> None:
    key = gauges["key"]
    u_hashes = draws["u_hash"]
    v_hashes = draws["v_hash"]
    own = draws["draw"]
    ranks = draws["rank"]
    loads = draws["load"]
    for j in range(len(chunk.delta)):
        u_hashes[j], v_hashes[j] = mix(chunk.first[j] ^ key), mix(chunk.second[j] ^ key)
    for j in range(len(chunk.delta)):
        own[j] = mix(u_hashes[j] + v_hashes[j])
        ranks[j] = top_bits(own[j], 53) * _RANK_UNIT
    rate = np.float32(gauges["seed_rate"])
    per_rank = np.float32(0.999 / max(gauges["seed_rate"] * gauges["load_scale"], 1e-30))
    for j in range(len(chunk.delta)):
        loads[j] = (
            np.int32(-(2**31)) if ranks[j] < rate else np.int32(min(ranks[j] * per_rank, np.float32(2**30)))
        )


@subroutine
def _take(sample: Sample, chunk: Updates, draws: Any) -> int:
    """Stops before an insertion for which there may be no room."""
    held, gauges = sample.store, sample.gauges[0]
    arm_rate, full = np.float32(gauges["arm_rate"]), _is_full(sample)
    for j in range(len(chunk.delta)):
        u_hash, v_hash, rank = draws["u_hash"][j], draws["v_hash"][j], draws["rank"][j]
        if u_hash == v_hash or not chunk.delta[j]:
            continue
        inserts = int(chunk.delta[j] > 0)
        first, second = store.bucket_of(held, u_hash), store.bucket_of(held, v_hash)
        u_marks = as_signed(first["marks"]) >> mark_of(u_hash)
        v_marks = as_signed(second["marks"]) >> mark_of(v_hash)
        may_be_seed = int(min(first["load"], second["load"]) >= draws["load"][j])
        may_be_arm = int(rank < arm_rate) & (u_marks | v_marks) >> 16
        # Bits rather than branches, which the processor could not predict. Only the lowest counts.
        wanted = may_be_seed | may_be_arm
        both = u_marks & v_marks
        if (wanted | both | full) & 1:
            closes = both & may_share(first, second)
            known = both & may_be_near(first, v_hash) & may_be_near(second, u_hash)
            if (wanted | closes | known | full) & 1:
                pair = Pair(chunk.first[j], chunk.second[j], u_hash, v_hash)
                if full and inserts and (not gauges["exact"] or store.find(held, pair) == ABSENT):
                    return j
                row = store.find(held, pair) if known else ABSENT
                _apply(sample, pair, inserts, row, closes, wanted & 1, rank, draws["draw"][j])
                full = _is_full(sample)
        first["load"] += 2 * inserts - 1
        second["load"] += 2 * inserts - 1
        gauges["edges"] += 2 * inserts - 1
        gauges["deletions"] += 1 - inserts
    return len(chunk.delta)


@inline_helper
def _is_full(sample: Sample) -> int:
    gauges = sample.gauges[0]
    return int(gauges["stored"] == gauges["budget"]) | int(gauges["used"] == len(sample.store.rows))


@inline_helper
def _apply(
    sample: Sample, pair: Pair, inserts: int, row: int, may_close: int, wanted: int, rank: float, draw: int
) -> None:
    held, gauges = sample.store, sample.gauges[0]
    if row != ABSENT:
        edge = held.rows[as_index(row)]
        gauges["faults"] += inserts / (edge["seed_rate"] if is_seed(edge) else 1)
        if inserts and gauges["exact"]:
            return
        # A repeated insertion makes the edge the newest, as it would one that was not stored.
        _count_seed(sample, edge, -1.0)
        store.remove(held, row, pair)
        gauges["stored"] -= 1
    elif (rank < gauges["lowest_rate"]) & (inserts == 0):  # It would have been stored.
        gauges["faults"] += 1 / gauges["lowest_rate"]

    closes = gauges["exact"] != 0
    if may_close and not closes:
        sign = 0.0 if gauges["irregular"] else 2.0 * inserts - 1
        closes = count_wedges(sample, pair, gauges["used"], sample.ledgers[RUNNING], sign, sign)
    if inserts & (wanted | closes):
        _offer(sample, pair, closes, rank, draw)


@inline_helper
def _offer(sample: Sample, pair: Pair, closes: bool, rank: float, draw: int) -> None:
    held, gauges = sample.store, sample.gauges[0]
    boosted = boost(sample, pair)
    seed_rate = np.float32(min(gauges["seed_rate"] * boosted, 1.0))
    arm_rate, witness_rate = max(seed_rate, gauges["arm_rate"]), max(seed_rate, gauges["witness_rate"])
    if rank >= (witness_rate if closes else arm_rate):
        return
    seed_row = ABSENT if closes or rank < seed_rate else store.seed_beside(held, pair, gauges["used"])
    if closes or rank < seed_rate or seed_row != ABSENT:
        edge = held.rows[as_index(gauges["used"])]
        edge["u"], edge["v"], edge["rank"] = min(pair.u, pair.v), max(pair.u, pair.v), rank
        edge["seed_rate"], edge["arm_rate"], edge["witness_rate"] = seed_rate, arm_rate, witness_rate
        edge["boost"], edge["signs"], edge["closes"] = boosted, mix(draw), closes
        edge["seed_row"], edge["arm_row"] = seed_row, ABSENT
        store.enter(
            held, gauges["used"], pair if pair.u < pair.v else Pair(pair.v, pair.u, pair.v_hash, pair.u_hash)
        )
        _count_seed(sample, edge, 1.0)
        gauges["used"] += 1
        gauges["stored"] += 1
        gauges["peak"] = max(gauges["peak"], gauges["stored"])


@inline_helper
def _count_seed(sample: Sample, edge: Any, sign: float) -> None:
    if is_seed(edge):
        sample.gauges[0]["seen_edges"] += sign / edge["seed_rate"]
        if edge["seed_rate"] < 1:
            ledger.note_edge(sample.ledgers[SEEDS], edge, edge["seed_rate"], sign / edge["seed_rate"])
