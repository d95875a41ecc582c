"""One sample, as the plugin holds it: its arrays, their growth, and their state."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from turnsketch.algorithms.triangles.wedges import ledger, updating
from turnsketch.algorithms.triangles.wedges.estimates import Sample, settle
from turnsketch.algorithms.triangles.wedges.gauges import GAUGES, STARTING_AT_ONE
from turnsketch.algorithms.triangles.wedges.ledger import LEDGER, RUNNING, SEEDS
from turnsketch.algorithms.triangles.wedges.store import VACANT, new_store
from turnsketch.algorithms.triangles.wedges.tally import Tally, new_tally
from turnsketch.algorithms.triangles.wedges.upkeep import reindex
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import SMALLEST_CAPACITY, total_bytes

_CANDIDATES_PER_VERTEX = 4
_RATES = "seed_rate", "arm_rate", "witness_rate"
_SAVED = "u", "v", "rank", *_RATES, "boost", "signs", "closes"
_LEDGERS = {"running": RUNNING, "seeds": SEEDS}


@dataclass(frozen=True)
class Findings:
    value: float
    variance: float
    grain: float
    """How many triangles one more in the sample could stand for."""
    vertices: dict[int, float]
    """The triangles at the leading vertices."""
    gauges: dict[str, Any]


class WedgeSample:
    def __init__(self, key: int, budget: int) -> None:
        gauges = np.zeros(1, GAUGES)
        gauges["key"], gauges["budget"] = key, budget
        for name in STARTING_AT_ONE:
            gauges[name] = 1
        self._most_rows = budget + budget // 3
        self._draws = np.zeros(1, updating.DRAWS)
        self._arrays = self._empty(self._capacity(0), np.zeros(3, LEDGER), gauges)

    @property
    def nbytes(self) -> int:
        store, tally, ledgers, gauges = self._arrays
        return total_bytes([store.rows, store.ends, store.table, store.buckets, *tally, ledgers, gauges])

    def update(self, batch: Batch) -> None:
        updates, done = updating.Updates(*batch.columns), 0
        while True:
            rows = len(self._arrays.store.rows)
            done = updating.update(self._arrays, updates, done, rows < self._most_rows, self._draws)
            if done == len(batch):
                return
            self._grow(self._capacity(rows + 1))

    def findings(self, vertices: int) -> Findings:
        store, tally, ledgers, gauges = self._arrays
        # A census changes the estimates, so it is taken on copies. An exact one needs room for every vertex.
        own_tally = (
            new_tally(2 * int(gauges["stored"][0]) + 2)
            if gauges["exact"]
            else Tally(tally.ids.copy(), tally.counts.copy(), tally.table.copy())
        )
        copy = Sample(store, own_tally, ledgers.copy(), gauges.copy())
        settle(copy)
        found = _as_dict(copy.gauges)
        ids, counts = own_tally.ids[: found["tallied"]], own_tally.counts[: found["tallied"]]
        # A vertex whose edges have all gone may have some noise left in its count.
        edges, order = self._edges(), np.lexsort((ids, -counts))[: _CANDIDATES_PER_VERTEX * vertices]
        leading = order[np.isin(ids[order], edges["u"]) | np.isin(ids[order], edges["v"])][:vertices]
        return Findings(
            float(copy.ledgers[RUNNING]["value"]),
            ledger.variance(copy.ledgers[RUNNING]),
            found["grain"] * (1 if found["irregular"] else found["witness_rate"]),
            dict(zip(ids[leading].tolist(), counts[leading].tolist(), strict=True)),
            found,
        )

    def state(self) -> dict[str, Any]:
        store, tally, ledgers, gauges = self._arrays
        edges, tallied = self._edges(), gauges["tallied"][0]
        return {
            "rows": len(store.rows),
            "gauges": _as_dict(gauges),
            "edges": {name: edges[name] for name in _SAVED},
            "loads": store.buckets["load"],
            "tally": [tally.ids[:tallied], tally.counts[:tallied]],
            **{name: [ledgers[book][part] for part in LEDGER.names or ()] for name, book in _LEDGERS.items()},
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Kernels check no bounds, so this does."""
        mine, found, rows = _as_dict(self._arrays.gauges), state["gauges"], int(state["rows"])
        stored, tallied = len(state["edges"]["u"]), len(state["tally"][0])
        counts_fit = stored == found["stored"] <= min(found["used"], mine["budget"]) and found["used"] <= rows
        rates = np.concatenate([[found[name] for name in _RATES], *(state["edges"][name] for name in _RATES)])
        if not (
            (found["key"], found["budget"]) == (mine["key"], mine["budget"])
            and rows == self._capacity(rows)
            and counts_fit
            and tallied == found["tallied"] < _tally_size(rows)
            and np.all((rates > 0) & (rates <= 1))
            and np.all(state["edges"]["rank"] < state["edges"]["witness_rate"])
            and np.all(state["edges"]["u"] < state["edges"]["v"])
            and np.all(state["edges"]["boost"] >= 1)
            and np.isfinite(list(found.values())).all()
            and found["position"] >= 0
        ):
            raise ValueError("its sample does not fit its parameters")

        gauges = np.array([tuple(found[name] for name in mine)], GAUGES)
        store, tally, ledgers, _ = self._arrays = self._empty(rows, np.zeros(3, LEDGER), gauges)
        for name in _SAVED:
            store.rows[name][:stored] = state["edges"][name]
        tally.ids[:tallied], tally.counts[:tallied] = state["tally"]
        for name, book in _LEDGERS.items():
            ledgers[book] = tuple(state[name])
        reindex(self._arrays, False)
        # Vacant rows count towards the next reindexing, which must come at the same update as without a snapshot.
        gauges["used"], store.buckets["load"] = found["used"], state["loads"]

    def _edges(self) -> Any:
        rows = self._arrays.store.rows[: self._arrays.gauges["used"][0]]
        return rows[rows["rank"] != VACANT]

    def _capacity(self, rows: int) -> int:
        """It doubles while the sample is exact, and has its last size before the budget can bind."""
        doubled = max(SMALLEST_CAPACITY, 1 << max(rows - 1, 0).bit_length())
        return doubled if 2 * doubled <= self._most_rows else self._most_rows

    def _empty(self, rows: int, ledgers: Any, gauges: Any) -> Sample:
        store = new_store(rows)
        store.rows["rank"], store.rows["seed_rate"], store.rows["boost"] = VACANT, 1, 1
        return Sample(store, new_tally(_tally_size(rows)), ledgers, gauges)

    def _grow(self, rows: int) -> None:
        edges = self._edges()
        self._arrays = self._empty(rows, self._arrays.ledgers, self._arrays.gauges)
        self._arrays.store.rows[: len(edges)] = edges
        reindex(self._arrays, False)


def _tally_size(rows: int) -> int:
    return max(rows // 4, SMALLEST_CAPACITY)


def _as_dict(gauges: Any) -> dict[str, Any]:
    return dict(zip(GAUGES.names or (), gauges[0].tolist(), strict=True))
