"""Streams and checks that the tests of the linear sketches share."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from tests.streams import AWKWARD_IDS
from turnsketch import Batch
from turnsketch.base.conditions import GENERAL
from turnsketch.engines.trials import judge, run_trials
from turnsketch.jobs.recipe import Recipe

IDS = st.sampled_from(AWKWARD_IDS) | st.integers(-(2**63), 2**63 - 1)
DELTAS = st.sampled_from([1, 1, -1, -1, 0, 2, -6, 2**32, 2**56 + 1])
VECTORS = st.lists(st.tuples(IDS, DELTAS), max_size=40)
GRAPHS = st.lists(st.tuples(st.sampled_from(AWKWARD_IDS), IDS, DELTAS), max_size=40)
quick = settings(max_examples=40)


def vector(rows):
    return Batch.vector(*np.array(rows, np.int64).reshape(-1, 2).T)


def cells_of(state):
    return dict(
        zip(state["rows"].tolist(), np.column_stack(state["words"]).view(np.uint64).tolist(), strict=True)
    )


def counts_in(listed):
    return {entry["item"]: entry["count"] for entry in listed}


def mostly_deleted(stream, ghosts):
    """The same final counts, after 99 times as many updates of `ghosts(count)` have come and gone."""
    extra = ghosts(99 * len(stream))
    return Batch.join([extra, stream, Batch(extra.kind, (*extra.columns[:-1], -extra.delta))])


def ghost_items(count):
    return Batch.vector(np.arange(count) + 10**12, 1000)


def verdict_of(algorithm, stream, seeds, **params):
    recipe = Recipe.of(algorithm, params)
    return judge(
        list(run_trials(recipe, GENERAL, [stream], range(seeds), cores=1)),
        recipe.plugin.truth(stream, GENERAL),
    )
