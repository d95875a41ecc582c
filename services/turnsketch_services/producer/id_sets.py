"""Keeps a stream to one way of reading the ends of edges, so that a deletion finds what an earlier input inserted."""

from turnsketch.data.batch import Batch
from turnsketch.data.sides import NUMBERED_SETS, ONE_SET, IdSets, apparent_sets
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.streams import StreamInfo


def has_one_set(bus: Bus, stream: StreamInfo | None) -> bool:
    """Whether a later input must not give its ids the names of sets."""
    return stream is not None and _sets_in(bus, stream) == ONE_SET


def require_same_sets(bus: Bus, stream: StreamInfo, given: IdSets | None, first_rows: Batch) -> None:
    """`given` is how the input's reader took the ends. Without sets of its own, its ids may spell out the stream's."""
    if given is None or given == ONE_SET:
        if stream.id_sets is None or stream.id_sets == ONE_SET:
            return
        apparent = apparent_sets(first_rows)
        if apparent == stream.id_sets or not (given or apparent):
            return
        raise _misfit(stream, stream.id_sets, given or apparent)
    if given == NUMBERED_SETS and stream.id_sets is None:
        return
    if (held := _sets_in(bus, stream)) and held != given:
        raise _misfit(stream, held, given)


def _sets_in(bus: Bus, stream: StreamInfo) -> IdSets | None:
    """For a stream that began with finished batches, this goes by the look of its last one."""
    if stream.id_sets or stream.type.kind != "graph" or not stream.updates:
        return stream.id_sets
    if stream.predates_named_sets:
        return ONE_SET
    last = bus.streams.last_batch(stream.name)
    return None if last is None else apparent_sets(last) or ONE_SET


def _misfit(stream: StreamInfo, held: IdSets, given: IdSets | None) -> ConflictError:
    if held == ONE_SET:
        way_out = "Read it with --no-bipartite (bipartite=False)"
    elif held == NUMBERED_SETS:
        way_out = "Give it in the format of the earlier inputs, or write each v as -v"
    else:
        first, second = sorted(held.sides)
        way_out = (
            "Give it the header of the earlier inputs and pass --bipartite, or write its ids as "
            f"{first}:1 and {second}:1"
        )
    return ConflictError(
        f"{stream.name} has {held}, and this input has {given}, so its vertices would not be those of the stream. "
        f"{way_out}. Otherwise produce to a new stream"
    )
