"""The kernels of `SetWindow`. They take an item as its lower and its higher id, which in a vector are the same."""

from enum import IntEnum
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, as_signed, inline_helper, kernel, prefetch
from turnsketch.kernels.table import (
    ABSENT,
    find_tagged_pair,
    first_place,
    pair_tag,
    place_at,
    point_slot,
    prefetch_slot,
)

ENTRY_WORDS = 3
"""An entry is an item's lower id, its higher id, and the moment of its latest row."""
_HIGH, _MOMENT = 1, 2
_LOOKAHEAD = 16

GONE, DELETED, PRESENT = range(3)
"""What an entry says. One that says DELETED stays for a width, so that a late insertion cannot bring the item back."""


class Outcome(IntEnum):
    """What can become of a row or an item, as places in an array of counts."""

    LOOP = 0
    REPEAT = 1
    ABSENT = 2
    DELETED = 3
    EXPIRED = 4


class Marks(TypedDict):
    width: int
    now: int
    keeps_loops: bool
    keeps_deletions: bool
    head: int
    tail: int
    """The entries in use lie between these two."""
    late: int
    """How many are in the heap."""
    held: int
    """How many are not GONE."""
    most_held: int
    made: int
    """How many changes have been written."""


class Queue(NamedTuple):
    """Entries in the order in which they came, which but for the late ones is the order in which they expire.

    An entry that is out of date is only marked GONE. Its slot stays until the entries are next packed, so expiring
    an item takes no look-up.
    """

    entries: Column
    says: NDArray[np.uint8]
    heap: NDArray[np.int32]
    """The entries that came late, as a binary heap with the earliest on top."""
    table: Column
    outcomes: Column
    marks: Marks


class Rows(NamedTuple):
    first: Column
    second: Column
    delta: Column
    moment: Column


@kernel
def take_rows(queue: Queue, rows: Rows, start: int, changes: Rows) -> int:
    """Gives where it stopped: at the end, or at a row for which `changes` or the queue has no room."""
    marks, last = queue.marks, len(rows.delta) - 1
    for row in range(start, last + 1):
        prefetch_slot(queue.table, _tag_of(rows, min(row + _LOOKAHEAD, last)))
        prefetch(queue.entries, first_place(queue.table, _tag_of(rows, min(row + _LOOKAHEAD // 2, last))))
        marks["now"] = max(marks["now"], rows.moment[as_index(row)])
        _expire(queue, changes)
        if marks["made"] == len(changes.delta) or marks["tail"] == len(queue.says):
            return row
        if not _take_row(queue, rows, row, changes):
            return row
    return last + 1


@kernel
def expire(queue: Queue, changes: Rows) -> None:
    """Drop the entries that have left the window, as far as `changes` has room."""
    _expire(queue, changes)


@kernel
def pack(queue: Queue) -> None:
    """Move the entries that are not GONE to the front, and index them in the table, which must be empty."""
    marks, entries, kept = queue.marks, queue.entries, 0
    for entry in range(marks["head"], marks["tail"]):
        for word in range(ENTRY_WORDS):
            entries[ENTRY_WORDS * kept + word] = entries[ENTRY_WORDS * entry + word]
        queue.says[kept] = queue.says[entry]
        kept += queue.says[kept] != GONE
    marks["head"], marks["tail"], marks["held"], marks["late"] = 0, kept, kept, 0
    latest = _moment_of(queue, 0) if kept else 0
    for entry in range(kept):
        place, ahead = ENTRY_WORDS * entry, ENTRY_WORDS * min(entry + _LOOKAHEAD, kept - 1)
        prefetch_slot(queue.table, pair_tag(entries[ahead], entries[ahead + _HIGH]))
        low, high = entries[place], entries[place + _HIGH]
        tag = pair_tag(low, high)
        point_slot(queue.table, find_tagged_pair(queue.table, entries, tag, low, high), tag, place)
        if _moment_of(queue, entry) < latest:
            _push(queue, entry)
        latest = max(latest, _moment_of(queue, entry))


@inline_helper
def _take_row(queue: Queue, rows: Rows, row: int, changes: Rows) -> bool:
    """False if its item is new, and the queue holds its most."""
    marks, at = queue.marks, as_index(row)
    u, v, delta, moment = rows.first[at], rows.second[at], rows.delta[at], rows.moment[at]
    if delta == 0 or (u == v and not marks["keeps_loops"]):
        queue.outcomes[Outcome.LOOP.value] += u == v and not marks["keeps_loops"]
        return True
    low, high, tag, inserts = min(u, v), max(u, v), _tag_of(rows, row), delta > 0
    slot = find_tagged_pair(queue.table, queue.entries, tag, low, high)
    place = place_at(queue.table, slot)
    earlier = place // ENTRY_WORDS
    said = GONE if place == ABSENT else as_signed(queue.says[as_index(earlier)])
    needs_entry = inserts or marks["keeps_deletions"]
    if said == GONE and needs_entry and marks["held"] == marks["most_held"]:
        return False

    is_overtaken = said != GONE and _moment_of(queue, earlier) > moment
    if is_overtaken or inserts == (said == PRESENT):
        queue.outcomes[Outcome.REPEAT.value if inserts else Outcome.ABSENT.value] += 1
    else:
        queue.outcomes[Outcome.DELETED.value] += not inserts
        _write(changes, marks, Change(u, v, 1 if inserts else -1, marks["now"]))
    if not is_overtaken:
        if said != GONE:
            _drop(queue, earlier)
        if needs_entry:
            point_slot(queue.table, slot, tag, ENTRY_WORDS * marks["tail"])
            _append(queue, Change(low, high, delta, moment))
    return True


class Change(NamedTuple):
    first: int
    second: int
    delta: int
    moment: int


@inline_helper
def _write(changes: Rows, marks: Marks, change: Change) -> None:
    at = as_index(marks["made"])
    changes.first[at], changes.second[at], changes.delta[at], changes.moment[at] = change
    marks["made"] += 1


@inline_helper
def _append(queue: Queue, row: Change) -> None:
    marks = queue.marks
    entry, place = marks["tail"], ENTRY_WORDS * marks["tail"]
    queue.entries[as_index(place)], queue.entries[as_index(place + _HIGH)] = row.first, row.second
    queue.entries[as_index(place + _MOMENT)] = row.moment
    queue.says[as_index(entry)] = PRESENT if row.delta > 0 else DELETED
    marks["tail"] += 1
    marks["held"] += 1
    if row.moment < marks["now"]:
        _push(queue, entry)


@inline_helper
def _drop(queue: Queue, entry: int) -> None:
    queue.says[as_index(entry)] = GONE
    queue.marks["held"] -= 1


@inline_helper
def _expire(queue: Queue, changes: Rows) -> None:
    marks = queue.marks
    while marks["head"] < marks["tail"] and marks["made"] < len(changes.delta):
        is_late = marks["late"] > 0 and not _is_before(queue, marks["head"], as_signed(queue.heap[0]))
        entry = as_signed(queue.heap[0]) if is_late else marks["head"]
        said, moment = queue.says[as_index(entry)], _moment_of(queue, entry)
        if moment > marks["now"] - marks["width"]:
            return
        if said == PRESENT:
            place = ENTRY_WORDS * entry
            low, high = queue.entries[as_index(place)], queue.entries[as_index(place + _HIGH)]
            _write(changes, marks, Change(low, high, -1, moment + marks["width"]))
            queue.outcomes[Outcome.EXPIRED.value] += 1
        if said != GONE:
            _drop(queue, entry)
        if is_late:
            _pop(queue)
        else:
            marks["head"] += 1


@inline_helper
def _tag_of(rows: Rows, row: int) -> int:
    first, second = rows.first[as_index(row)], rows.second[as_index(row)]
    return pair_tag(min(first, second), max(first, second))


@inline_helper
def _moment_of(queue: Queue, entry: int) -> int:
    moment: int = queue.entries[as_index(ENTRY_WORDS * entry + _MOMENT)]
    return moment


@inline_helper
def _is_before(queue: Queue, entry: int, other: int) -> bool:
    """Of two with one moment, the one that came first expires first."""
    mine, theirs = _moment_of(queue, entry), _moment_of(queue, other)
    return mine < theirs or (mine == theirs and entry < other)


@inline_helper
def _push(queue: Queue, entry: int) -> None:
    heap, at = queue.heap, queue.marks["late"]
    queue.marks["late"] += 1
    while at and _is_before(queue, entry, as_signed(heap[(at - 1) // 2])):
        heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
    heap[at] = entry


@inline_helper
def _pop(queue: Queue) -> None:
    queue.marks["late"] -= 1
    heap, size, at = queue.heap, queue.marks["late"], 0
    moved = as_signed(heap[size])
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and _is_before(queue, as_signed(heap[child + 1]), as_signed(heap[child]))
        if _is_before(queue, moved, as_signed(heap[child])):
            break
        heap[at], at = heap[child], child
    heap[at] = moved
