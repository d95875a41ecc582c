"""A batch as bytes: a msgpack header, then each column raw. See docs/formats.md."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, NonNegativeInt, ValidationError

from turnsketch.base.column import Column
from turnsketch.base.conditions import MAX_DECIMALS, Kind
from turnsketch.base.errors import InputError, explain
from turnsketch.base.packing import narrowest, pack, split_header
from turnsketch.base.spans import SECOND
from turnsketch.data.batch import Batch
from turnsketch.data.facts import InputFacts, StoredFacts
from turnsketch.data.names import Names
from turnsketch.data.times import EARLIEST, LATEST, NO_TIME

VERSION = 2
"""A batch with no times, groups, tick, decimals or facts is written as version 1, which has no other difference."""

_TIME_STEPS = SECOND, 10**6, 1000
_Time = Annotated[int, Field(ge=EARLIEST, le=LATEST)]


class _Header(BaseModel, defer_build=True):
    version: int
    kind: Kind
    updates: NonNegativeInt
    types: list[Literal["i1", "u1", "i2", "u2", "i4", "u4", "i8"]]
    names: dict[str, Any]
    time_base: Annotated[int, Field(ge=NO_TIME, le=LATEST)] | None = None
    time_step: Annotated[int, Field(ge=1, le=SECOND)] = 1
    groups: dict[str, Any] | None = None
    tick: _Time | None = None
    decimals: Annotated[int, Field(ge=0, le=MAX_DECIMALS)] = 0
    facts: StoredFacts = (0, 0)


def encode(batch: Batch) -> bytes:
    columns = [narrowest(column) for column in batch.columns]
    optional: dict[str, object] = {}
    if batch.times is not None:
        steps, optional["time_base"], optional["time_step"] = _in_steps(batch.times)
        columns.append(narrowest(steps))
    if batch.groups is not None:
        distinct, places = _as_dictionary(batch.groups)
        optional["groups"] = {"ids": distinct, "names": batch.group_names.state(distinct)}
        columns.append(narrowest(places))
    if batch.tick is not None:
        optional["tick"] = batch.tick
    if batch.decimals:
        optional["decimals"] = batch.decimals
    if batch.facts:
        optional["facts"] = batch.facts
    header = {
        "version": VERSION if optional else 1,
        "kind": batch.kind,
        "updates": len(batch),
        "types": [column.dtype.str[1:] for column in columns],
        "names": batch.names.state(np.concatenate(batch.columns[:-1]))
        if batch.names
        else batch.names.state(),
        **optional,
    }
    return b"".join([pack(header), *(column.data for column in columns)])


def _as_dictionary(groups: Column) -> tuple[Column, Column]:
    """The distinct groups, and the place of each row's among them. A hash would take eight bytes in every row."""
    distinct = np.unique(groups)
    return distinct, np.searchsorted(distinct, groups)


def _groups_at(places: Column, stored: dict[str, Any]) -> tuple[Column, Names]:
    distinct, names = stored.get("ids"), stored.get("names")
    is_column = isinstance(distinct, np.ndarray) and distinct.ndim == 1 and distinct.dtype == np.int64
    ids = np.asarray(distinct if is_column else [], np.int64)
    if not (is_column and isinstance(names, dict) and np.all((places >= 0) & (places < len(ids)))):
        raise ValueError("its groups are damaged")
    return ids[places], Names.restored(names)


def _in_steps(times: Column) -> tuple[Column, int, int]:
    """The times as whole steps from a base, with the longest step that fits. Such numbers are narrow."""
    base = int(times.min(initial=LATEST))
    for step in _TIME_STEPS:
        # Most columns that are too fine for a step show that in their first rows.
        if not np.any(times[:16] % step) and np.array_equal((steps := times // step) * step, times):
            return steps - base // step, base, step
    return times - base, base, 1


def decode(data: bytes) -> Batch:
    try:
        fields, body = split_header(data)
        if isinstance(fields, dict) and fields.get("version", VERSION) not in (1, VERSION):
            raise ValueError(
                f"its format version is {fields['version']}, and this release reads up to {VERSION}"
            )
        header = _Header.model_validate(fields)
        types = [np.dtype(f"<{name}") for name in header.types]
        expected = header.updates * sum(dtype.itemsize for dtype in types)
        if len(body) != expected:
            raise ValueError(f"its columns take {len(body):,} bytes instead of {expected:,}")
        columns = []
        for dtype in types:
            columns.append(np.frombuffer(body, dtype, header.updates))
            body = body[columns[-1].nbytes :]
        times, groups, group_names = None, None, Names()
        if header.groups is not None and columns:
            groups, group_names = _groups_at(columns.pop(), header.groups)
        if header.time_base is not None and columns:
            times = header.time_base + header.time_step * columns.pop().astype(np.int64)
            if np.any((times > LATEST) | ((times < EARLIEST) & (times != NO_TIME))):
                raise ValueError("it has a time outside the years 1800 to 2150")
        names, facts = Names.restored(header.names), InputFacts(*header.facts)
        return Batch(
            header.kind,
            tuple(columns),
            names,
            times,
            header.tick,
            header.decimals,
            facts,
            groups,
            group_names,
        )
    except ValueError as error:
        cause = explain(error) if isinstance(error, ValidationError) else error
        raise InputError(f"a batch cannot be read: {cause}") from error
